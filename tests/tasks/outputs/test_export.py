import csv
import datetime as dt

import duckdb
import openpyxl
import polars as pl
import pytest

from gregas.tasks.errors import GregasError
from gregas.tasks.outputs import export as exporting
from gregas.tasks.outputs.export import export
from tests.tasks.sources.tables.samples import frame_of

NAMES = ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", "{=A1}", "http://a.example", "<r>x</r>", "Ações"]
DAY = dt.date(2022, 2, 3)


@pytest.fixture
def connection(monkeypatch):
    monkeypatch.setattr(exporting, "BATCH_ROWS", 4)
    with duckdb.connect() as connection:
        connection.execute(
            "CREATE TABLE book AS SELECT unnest(?) AS portfolio, -1.125::DOUBLE AS pnl, ? AS date",
            [NAMES, DAY],
        )
        yield connection


def test_xlsx_keeps_text_as_text_and_numbers_as_numbers(connection, tmp_path):
    assert export(connection, "Book", tmp_path / "a.xlsx") == len(NAMES)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert list(sheet.values) == [
        ("portfolio", "pnl", "date"),
        *((name, -1.125, dt.datetime(2022, 2, 3)) for name in NAMES),
    ]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}


def test_csv_guards_formulas_but_not_negative_numbers(connection, tmp_path):
    export(connection, 'SELECT portfolio AS "=a", pnl FROM book;', tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    guarded = [*(f"'{name}" for name in NAMES[:5]), *NAMES[5:]]
    assert rows == [["'=a", "pnl"], *([name, "-1.125"] for name in guarded)]


def test_parquet_is_exact(connection, tmp_path):
    export(connection, "book", tmp_path / "new" / "a.parquet")
    assert pl.read_parquet(tmp_path / "new" / "a.parquet").rows() == [
        (name, -1.125, DAY) for name in NAMES
    ]


@pytest.mark.parametrize(
    ("name", "comma"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False), ("a.parquet", False)]
)
def test_an_export_loads_again(connection, tmp_path, name, comma):
    query = "SELECT date, 'ABCD4' AS ticker, 1032.07::DOUBLE AS close FROM book LIMIT 1"
    export(connection, query, tmp_path / name, comma)
    frame = frame_of((tmp_path / name).read_bytes())
    assert frame.select("date", "ticker", "close").rows() == [(DAY, "ABCD4", 1032.07)]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
@pytest.mark.parametrize("rows", [0, 1])
def test_every_type_and_repeated_names(connection, tmp_path, suffix, rows):
    query = f"""SELECT [1, 2] AS a, {{'x': 1}} AS a, 'inf'::DOUBLE, 1::HUGEINT, 1.5, NULL, true,
        INTERVAL 1 MONTH, now(), now()::TIMESTAMP, TIME '10:00', 'x'::BLOB, 'x'::ENUM('x'),
        DATE '1800-01-01', uuid() LIMIT {rows}"""
    path = tmp_path / f"a{suffix}"
    assert export(connection, query, path) == rows
    if suffix == ".xlsx":
        assert openpyxl.load_workbook(path).active.dimensions == f"A1:O{rows + 1}"
    else:
        assert (pl.read_csv if suffix == ".csv" else pl.read_parquet)(path).shape == (rows, 15)


@pytest.mark.parametrize(
    ("query", "name", "message"),
    [
        ("boook", "a.csv", "did you mean book"),
        ("book", "a.txt", "must end in"),
        ("DROP TABLE book", "a.csv", "one SELECT"),
        ("FROM book; FROM book", "a.csv", "one SELECT"),
        ("SELECT nothing FROM book", "a.csv", "query failed"),
        ("SELECT if(range < 300000, 1, error('late')) FROM range(300001)", "a.parquet", "late"),
        ("FROM range(1048576)", "a.xlsx", "1,048,575 rows"),
        ("SELECT repeat('x', 40000)", "a.xlsx", "32,767 characters"),
    ],
)
def test_a_failure_leaves_the_old_file_alone(
    connection, tmp_path, monkeypatch, query, name, message
):
    monkeypatch.setattr(exporting, "BATCH_ROWS", 100_000)
    (tmp_path / name).write_text("old")
    with pytest.raises(GregasError, match=message):
        export(connection, query, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
