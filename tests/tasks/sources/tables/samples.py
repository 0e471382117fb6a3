"""Synthetic rows of every tidy kind, and the ways in which people save them."""

import csv
import datetime as dt
import io

import polars as pl
import xlsxwriter

from gregas.tasks.settings import Settings
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.table_reader import read_table

EARLY, LATE, EXPIRY = dt.date(2022, 2, 3), dt.date(2022, 2, 14), dt.date(2022, 4, 13)

# kind: table, English header, Portuguese header, rows
SAMPLES = {
    "options": (
        "option_quotes",
        "date,ticker,underlying,type,strike,expiry,close,style,bid,ask,trades,quantity",
        "Data,Código,Ativo,Tipo,Preço de Exercício,Vencimento,Último,Estilo,Compra,Venda,"
        "Nº de Negócios,Quantidade",
        [
            (
                EARLY,
                "ABCDD38",
                "ABCD4",
                "call",
                35.01,
                EXPIRY,
                1.125,
                "american",
                1.1,
                1.2,
                9,
                1000,
            ),
            (LATE, "IBOVP11", "IBOV", "put", 11e4, EXPIRY, 1972.5, "european", None, None, 7, 60),
        ],
    ),
    "prices": (
        "prices",
        "date,ticker,close",
        "data,ativo,fechamento (R$)",
        [(EARLY, "ABCD4", 33.125), (LATE, "IBOV", 113899.19)],
    ),
    "futures": (
        "futures",
        "date,ticker,settlement",
        "Data do Pregão,Contrato,Preço de Ajuste",
        [(EARLY, "DI1F27", 59514.8), (LATE, "INDG22", 113859.0)],
    ),
    "rates": (
        "curve_vertices",
        "date,curve,business_days,rate",
        "Data,Curva,Dias Úteis,Taxa",
        [(EARLY, "CDI", 1, 0.1065), (LATE, "PRE", 1260, 0.113251234567891)],
    ),
    "dividends": (
        "dividends",
        "ticker,ex_date,amount",
        "Ativo,Data Ex,Valor por Ação",
        [("ABCD4", EARLY, 0.2533), ("WXYZ3", LATE, 2.861)],
    ),
    "splits": (
        "splits",
        "ticker,ex_date,factor",
        "Papel,Data-ex,Fator",
        [("ABCD4", EARLY, 0.1), ("WXYZ3", LATE, 2.0)],
    ),
    "positions": (
        "positions",
        "portfolio,ticker,quantity,date,expiry",
        "Carteira,Ativo,Quantidade,Data,Vencimento",
        [
            ("Ações, longo", "ABCDD38", -1500, EARLY, EXPIRY),
            ("proteção", "ABCD4", 1250000, LATE, None),
        ],
    ),
}


def read(data, name="file.csv", settings=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_table(data, name, ReadOptions(**options), Settings(**settings or {}))


def frame_of(data, **arguments):
    (frame,) = read(data, **arguments).frames.values()
    return frame


def as_text(value, dates="%Y-%m-%d", numbers="{}", marks=",."):
    if isinstance(value, dt.date):
        return value.strftime(dates)
    if isinstance(value, int | float):
        return numbers.format(value).translate(str.maketrans(",.", marks))
    return value or ""


def as_brazilian(value):
    return as_text(value, "%d/%m/%Y", "{:,}", ".,")


def as_csv(header, rows, cell=as_text, above=(), **dialect):
    text = io.StringIO()
    writer = csv.writer(text, **{"lineterminator": "\n", **dialect})
    writer.writerows([*above, header.split(","), *([cell(v) for v in row] for row in rows)])
    return text.getvalue()


def as_xlsx(sheets, corner=(0, 0)):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.set_properties({"created": dt.datetime(2022, 1, 1)})
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for index, row in enumerate(rows):
                sheet.write_row(corner[0] + index, corner[1], row)
    return data.getvalue()


def as_parquet(header, rows, *changes):
    data = io.BytesIO()
    frame = pl.DataFrame(rows, schema=header.split(","), orient="row")
    frame.with_columns(changes).write_parquet(data)
    return data.getvalue()
