"""Ambiguous files are refused with the remedy; unreadable cells become problems."""

import datetime as dt
import io

import polars as pl
import pytest
import xlsxwriter

from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.tables.samples import EARLY, as_parquet, as_xlsx, frame_of, read

PRICES = "date,ticker,close\n"
RATES = "date,curve,business_days,rate\n"
DOUBTFUL_DATE = PRICES + "03/04/2022,A,1.5\n"
DOUBTFUL_NUMBER = "carteira;ativo;quantidade\nx;A;1.000\n"
BOOK = [["portfolio", "ticker", "quantity"], ["x", "A", 1]]
CP850 = "portfolio,ticker,quantity\nAções,A,1\n".encode("cp850")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DOUBTFUL_DATE, "line 2 .*'03/04/2022'.*--date-order"),
        (DOUBTFUL_NUMBER, r"line 2 .*'1\.000'.*1 or 1000.*--decimal"),
        (DOUBTFUL_NUMBER.replace(";", ","), "--decimal"),
        (PRICES + '2022-02-03,A,"1,125"\n', "--decimal"),
        (PRICES + "14/02/2022,IBOV,113.899\n", "--decimal"),
        (PRICES + "14/02/2022,A,1\n02/15/2022,A,1\n", "mixes .*line 2 .*line 3"),
        ("date;ticker;close\n2022-02-03;A;1,5\n2022-02-04;A;1.5\n", "mixes"),
        (CP850, "line 2 .*--encoding"),
        ("date,close\n2022-02-03,1\n", "--ticker"),
        ("date,ticker,underlying,type,strik,expiry,close\n", "options .*strike .is it 'strik'"),
        ("ativo;data com;valor\nA;14/02/2022;1\n", "dividends .*ex_date"),
        ("data;ativo;quantidade;preço\n14/02/2022;A;100;3\n", "positions .*portfolio"),
        ("date,ticker,close,Close\n2022-02-03,A,1,2\n", "both give close"),
        ("ticker,ex_date,amount,factor\nA,2022-02-03,1,2\n", "dividends and splits"),
        (PRICES + "2022-02-03,A,1\ndate,close,ticker\n", "line 3 .*another order"),
        ("Dear all,\nsee you soon\n", "not a recognised file"),
        (PRICES, "no rows"),
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (RATES + "2022-02-03,CDI,1,10.65\n", r"line 2 has rate 10\.65.*0\.1065"),
        (RATES + "".join(f"2022-02-03,US,{n},{n / 4}\n" for n in range(1, 6)), "percentages"),
        (as_parquet(RATES.strip(), [(EARLY, "CDI", 1, 10.65)]), "percentages"),
        ("date,curve,du,taxa (%)\n2022-02-03,CDI,1,0.1065\n", "says percent"),
        ("data;curva;du;taxa % a.m.\n2022-02-03;CDI;1;1,05\n", "says 'a.m'"),
        ("data;curva;du;taxa (bp)\n2022-02-03;CDI;1;1\n", "says 'bp'"),
        ("data;ativo;Fechamento (ajustado)\n2022-02-03;A;1\n", "says 'ajustado'"),
        ("carteira;ativo;Quantidade [mil]\nx;A;1\n", "says 'mil'"),
        ("carteira;ativo;tipo;qtd\nx;AB1;compra;1\nx;AN1;venda;1\n", "'tipo' .*name it lado"),
        (as_xlsx({"A": BOOK, "B": BOOK}), "portfolio x is on sheets 'A' and 'B'"),
    ],
)
def test_refusal_names_the_cause(data, message):
    with pytest.raises(RefusedFileError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("data", "key", "choice", "column", "value"),
    [
        (DOUBTFUL_DATE, "date_order", "dmy", "date", dt.date(2022, 4, 3)),
        (DOUBTFUL_DATE, "date_order", "mdy", "date", dt.date(2022, 3, 4)),
        (DOUBTFUL_NUMBER, "decimal", "comma", "quantity", 1000),
        (DOUBTFUL_NUMBER, "decimal", "point", "quantity", 1),
        (CP850, "encoding", "cp850", "portfolio", "Ações"),
    ],
)
def test_flag_or_setting_settles_it(data, key, choice, column, value):
    assert frame_of(data, **{key: choice})[column].item() == value
    assert frame_of(data, settings={"files": {key: choice}})[column].item() == value


def test_a_file_overrules_the_default_but_not_the_flag():
    data = PRICES + "2022-02-03,A,1.125\n2022-02-04,A,1.5\n"
    assert frame_of(data, settings={"files": {"decimal": "comma"}})["close"][0] == 1.125
    with pytest.raises(RefusedFileError, match=r"line 3 .*contradicts --decimal comma"):
        read(data, decimal="comma")


@pytest.mark.parametrize(
    ("data", "column", "value"),
    [
        (PRICES + "2022-02-03,A,1.125\n", "close", 1.125),
        (PRICES + "03/03/2022,A,1\n", "date", dt.date(2022, 3, 3)),
        (PRICES + "3 de fevereiro de 2022,A,1\n", "date", EARLY),
        (PRICES + "03-fev-22,A,1\n", "date", EARLY),
        (PRICES + "44595,A,1\n", "date", EARLY),
        (PRICES + "2022-02-03,NA,1\n", "ticker", "NA"),
        (PRICES + "2022-02-03,petr4.sa,1\n", "ticker", "PETR4"),
        ("data;ativo;fechamento (não ajustado)\n2022-02-03;A;2\n", "close", 2),
        ("carteira;ativo;tipo;lado;qtd\nx;AN1;venda;compra;1\n", "quantity", 1),
        ("carteira;ativo;tipo;operação;qtd\nx;AN1;venda;venda;1\n", "quantity", -1),
        ("date;ticker;close\n2022-02-03;A;R$ 1.032,07\n", "close", 1032.07),
        ("date;ticker;close\n2022-02-03;A;1,5E-05\n", "close", 1.5e-5),
        ("portfolio,ticker,quantity\nx,A,(200)\n", "quantity", -200),
        ("portfolio,ticker,quantity\nx,A,−200\n", "quantity", -200),
        ("portfolio,ticker,quantity\nx,A,200-\n", "quantity", -200),
        ("portfolio,ticker,quantity\n=<b>Desk</b>,A,1\n", "portfolio", "=<b>Desk</b>"),
        ("portfolio,ticker,quantity,expiry\nx,A,1\n", "expiry", None),
        (RATES + "2022-02-03,CDI,1,10.65%\n", "rate", 0.1065),
        (RATES + "2022-02-03,US,1,0.5 %\n", "rate", 0.005),
        ("data;curva;du;taxa (% a.a.)\n2022-02-03;CDI;1;10,650\n", "rate", 0.1065),
        (as_xlsx({"A": [["date", "ticker", "close"], [EARLY, "A", 1.125]]}), "close", 1.125),
        (as_xlsx({"A": [["book", "ticker", "qty"], [7, "A", 1]]}), "portfolio", "7"),
        (
            as_parquet(PRICES.strip(), [(EARLY, "A", 32.07)], pl.col("close").cast(pl.Float32)),
            "close",
            32.07,
        ),
    ],
)
def test_clear_cells_are_read_without_asking(data, column, value):
    assert frame_of(data).select(column, "problem").row(0) == (value, None)


OPTIONS = "date,ticker,underlying,type,strike,expiry,close,bid,trades\n"
GOOD_OPTION = "2022-02-03,AB,A,call,10.5,2022-02-18,1.5,1.4,3\n"


@pytest.mark.parametrize(
    ("good", "bad", "problem"),
    [
        ("2022-02-03", "2022-02-30", "date '2022-02-30' is not a date"),
        ("2022-02-18", "", "expiry has no value"),
        ("call", "cal", "type 'cal' is not call or put"),
        ("AB", "<b>AB", "ticker '<b>AB' is not a code"),
        ("1.4", "#DIV/0!", "bid '#DIV/0!' is not a number"),
        ("1.4", "1e999", "bid 'inf' is not a number"),
        ("1.4", "14%", "bid '14%' is not a number"),
        ("1.4", '"1,4"', "bid '1,4' is not a number"),
        (",3\n", ",3.5\n", "trades '3.5' is not a whole number"),
        ("1.5", "1,5", "the row has 10 cells and the header 9"),
        (",2022-02-18,1.5,1.4,3", "", "the row has 5 cells and the header 9"),
    ],
)
def test_unreadable_cell_is_its_rows_problem(good, bad, problem):
    frame = frame_of(OPTIONS + GOOD_OPTION.replace(good, bad) + GOOD_OPTION * 4)
    assert frame["problem"].to_list() == [problem, *[None] * 4]


def test_a_zero_close_beside_a_bid_is_no_trade():
    rows = [GOOD_OPTION.replace("1.5,1.4", prices) for prices in ("0,1.4", "0,0", "0,")]
    assert frame_of(OPTIONS + "".join(rows))["close"].to_list() == [None, 0, 0]


def test_the_ticker_flag_does_not_overrule_a_yahoo_files_name():
    data = "Date,Close,Adj Close\n2022-02-03,32.07,30.01\n"
    with pytest.raises(RefusedFileError, match=r"name says PETR4\.SA, but --ticker says IBOV"):
        read(data, "PETR4.SA.csv", ticker="IBOV")


def test_one_rate_in_percent_among_decimals_goes_alone():
    frame = frame_of(RATES + "2022-02-03,CDI,1,0.1065\n" * 3 + "2022-02-04,CDI,1,10.65\n")
    assert frame["problem"].to_list() == [*[None] * 3, "rate '10.65' looks like a percentage"]


@pytest.mark.parametrize("title", ["Compra/Venda", "C/V", "Operação", "lado"])
def test_side_gives_the_sign(title):
    rows = ["Compra;100", "VENDA;100", "V;-100", "c;-100", ";100", "talvez;100"]
    frame = frame_of(f"carteira;ativo;{title};qtd\n" + "".join(f"x;A;{row}\n" for row in rows))
    assert frame["quantity"].to_list()[:3] == [100, -100, -100]
    assert frame["problem"].is_null().to_list() == [True] * 3 + [False] * 3


def test_a_strategy_called_short_is_not_a_side():
    rows = "".join(f"x,A,100,{strategy}\n" for strategy in ("short", "collar", "straddle"))
    assert (
        frame_of("portfolio,ticker,quantity,strategy\n" + rows)["quantity"].to_list() == [100] * 3
    )


def test_ticker_flag_names_only_a_file_without_tickers():
    assert frame_of("date,close\n2022-02-03,1\n", ticker=" abcd4")["ticker"].item() == "ABCD4"
    assert frame_of(PRICES + "2022-02-03,A,1\n", ticker="B")["ticker"].item() == "A"


def test_unused_columns_are_named():
    parsed = read("portfolio,ticker,quantity,expiri\nx,A,1,2022-02-18\n")
    assert parsed.warnings == ("columns not used: expiri",)


def test_every_sheet_of_a_workbook_is_read_and_errors_are_not_blanks():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        for title in ("Prices", "Old"):
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, ["date", "ticker", "close"])
            sheet.write_row(1, 0, ["2022-02-03", "A", 1.5])
        sheet.hide()
        sheet = book.add_worksheet("Book")
        sheet.write_row(3, 2, ["portfolio", "ticker", "quantity", "expiry"])
        sheet.write_row(4, 2, ["x", "A", 1])
        sheet.write_formula(4, 5, "=1/0", None, "#DIV/0!")
    parsed = read(data.getvalue())
    assert parsed.frames["prices"].height == 1
    assert parsed.frames["positions"].select("line", "problem").rows() == [
        (5, "sheet 'Book': expiry '#ERROR!' is not a date")
    ]
    assert parsed.warnings == ("left out sheet 'Old': it is hidden",)
