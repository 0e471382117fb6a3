"""One file of each kind that users bring gives the right rows, or the right refusal."""

import datetime as dt

import polars as pl
import pytest

from gregas.tasks.download.inbox import load_inbox
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.sources.books import read_book
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions
from tests.support.brought_files import USER_FILES, held, said
from tests.support.warehouses import query

MONDAY, TUESDAY, EXPIRY = dt.date(2022, 2, 14), dt.date(2022, 2, 15), dt.date(2022, 3, 18)
COVERED = {"PETR4": 1000, "PETRC350": -1000}

# file: portfolio, date, holdings
BOOKS = {
    "side_ignored.csv": ("1001", None, {"WINJ22": -5, "PETRC350": 1000}),
    "options_sheet_dropped.xlsx": ("1001", None, COVERED),
    "book_as_prices.csv": ("book_as_prices", MONDAY, {"VALE3": 300, "VALEC900": -300}),
    "ticker_change.xlsx": ("a", MONDAY, {"OLDT3": 100}),
    "posicao.xlsx": ("1001", None, {"PETR4": 1000, "VALE3": 300}),
    "consolidado.xlsx": ("1001", None, COVERED | {"PETRO300": 500}),
    "opcoes_comprador.xlsx": ("1001", None, {"PETRC350": -1000, "PETRO300": 500}),
    "book_no_portfolio.csv": ("book_no_portfolio", None, COVERED),
    "book_total_row.csv": ("minha", None, {"PETR4": 1000, "VALE3": 300}),
    "book_oddlot.csv": ("minha", None, {"PETR4": 1037}),
    "xp_posicao.xlsx": ("1001", MONDAY, {"PETR4": 1000}),
    "anbima.xml": ("FUNDO A", MONDAY, {"PETR4": 1200, "PETRC350": -1200}),
    "cda_blc4.csv": ("FUNDO A", dt.date(2022, 1, 31), COVERED | {"OUTROS BLOCOS DA CDA": 1}),
}
REFUSALS = {
    "trades_as_holdings.xlsx": "list of trades.*Posição",
    "negociacao.xlsx": "list of trades.*Posição",
    "movimentacao.xlsx": "list of movements.*Posição",
    "yf_weekly.csv": "weekly bars, not daily",
    "profit_intraday.csv": "intraday",
    "fundamentus_prov.csv": "data com, the session before the ex-date",
    "economatica_long.csv": "closes are adjusted.*without adjustment",
}
CLOSES, TERMS = "date ticker close", "ticker underlying type strike expiry"
CALL = ("PETRC350", "PETR4", "call", 35.01, EXPIRY)
IBOV = [(MONDAY, "IBOV", 113899), (TUESDAY, "IBOV", 114828)]
# file: table, columns, rows
MARKET = {
    "yf_long.csv": ("prices", CLOSES, [(MONDAY, "PETR4", 14.21), *IBOV]),
    "rb3_futures.csv": ("futures", "ticker settlement", [("DI1F23", 90200.5), ("INDG22", 113950)]),
    "Evolucao_Diaria.csv": (
        "prices",
        CLOSES,
        [(dt.date(2022, 1, 3), "IBOV", 103900.10), (dt.date(2022, 1, 4), "IBOV", 103500.20)],
    ),
    "wide_closes.csv": (
        "prices",
        CLOSES,
        [
            *((MONDAY, "PETR4", 32.07), (TUESDAY, "PETR4", 32.48)),
            *((MONDAY, "VALE3", 88.1), (TUESDAY, "VALE3", 88.2)),
            *IBOV,
        ],
    ),
    "ibov_thousands_investing.csv": ("prices", CLOSES, IBOV),
    "cotahist_1995.ZIP": ("prices", "ticker close", [("PET4", 0.087), ("PET4", 0.0885)]),
    "cotahist_gz.TXT.gz": ("prices", CLOSES, [(MONDAY, "PETR4", 32.07)]),
    "Instruments.csv": ("contracts", f"{TERMS} style date", [(*CALL, "american", MONDAY)]),
    "rb3_options.parquet": (
        "option_quotes",
        f"{TERMS} close underlying_price",
        [(*CALL, 0.62, 32.07)],
    ),
    "opcoesnet.xlsx": (
        "option_quotes",
        f"date {TERMS} close style",
        [
            (MONDAY, *CALL, 0.62, "american"),
            (MONDAY, "PETRO300", "PETR4", "put", 30.01, EXPIRY, 0.45, "european"),
        ],
    ),
    "oplab.csv": ("option_quotes", f"date {TERMS} close multiplier", [(MONDAY, *CALL, 0.62, None)]),
}


def read(name):
    return read_file(USER_FILES / name, ReadOptions(), Settings())


@pytest.mark.parametrize("name", BOOKS)
def test_book(name):
    book, (portfolio, date, holdings) = read_book(USER_FILES / name), BOOKS[name]
    assert held(book) == holdings
    assert book.positions.select("portfolio", "date").row(0) == (portfolio, date)
    shorts = sum(quantity < 0 for quantity in holdings.values())
    assert f"{len(holdings) - shorts} long" in book.notes[0]
    assert f"{shorts} short" in book.notes[0]


@pytest.mark.parametrize("name", REFUSALS)
def test_refusal(name):
    with pytest.raises(RefusedFileError, match=REFUSALS[name]) as refusal:
        read(name)
    assert "is it" not in str(refusal.value)
    assert str(refusal.value).count(". ") <= 1


@pytest.mark.parametrize("name", MARKET)
def test_market_data(name):
    table, columns, rows = MARKET[name]
    frames = {key: frame for key, frame in read(name).frames.items() if frame.height}
    assert list(frames) == [table]
    assert sorted(frames[table].select(columns.split()).rows()) == sorted(rows)
    assert frames[table]["problem"].count() == 0


def test_the_cdi_is_annualised():
    rows = read("bcdata.sgs.12.csv").frames["curve_vertices"]
    rate = pytest.approx(0.1065, abs=2e-6)  # the daily rate has six decimals
    assert rows.select("date", "curve", "rate").rows() == [
        (d, "CDI", rate) for d in (MONDAY, TUESDAY)
    ]


def test_what_goes_with_the_rows():
    assert read_book(USER_FILES / "anbima.xml").contracts.select(TERMS.split()).rows() == [CALL]
    assert read("book_total_row.csv").skipped == {"total": 1}
    assert "left out: total" in said(read_book(USER_FILES / "posicao.xlsx"))
    assert "auto_adjust=False" in " ".join(read("yf_long.csv").warnings)


def test_every_file_through_the_inbox(tmp_path):
    """One at a time for the books, since several are of one portfolio."""
    (tmp_path / "gregas.toml").write_text("[download]\ninbox_settle_seconds = 0\n")
    with open_warehouse(Home.find(tmp_path)) as warehouse:

        def drop(name):
            warehouse.home.inbox.mkdir(exist_ok=True)
            (warehouse.home.inbox / name).write_bytes((USER_FILES / name).read_bytes())
            (outcome,) = load_inbox(warehouse)
            assert (outcome.outcome, outcome.rows_quarantined) == ("loaded", 0), outcome
            return outcome

        for name, (portfolio, date, _) in BOOKS.items():
            book = read_book(USER_FILES / name)
            assert drop(name).notes == book.notes
            stored = query(warehouse, "SELECT * EXCLUDE load_id FROM positions ORDER BY ticker")
            stored = stored.filter(pl.col("date").eq_missing(date), portfolio=portfolio)
            assert stored.equals(book.positions), name
        for name in ("TradeInformation.csv", "Instruments.csv", "yf_long.csv"):
            drop(name)
        closes = query(warehouse, f"SELECT {CLOSES.replace(' ', ', ')} FROM prices")
        assert {(MONDAY, "PETR4", 32.07), *IBOV} <= set(closes.rows())
        futures = query(warehouse, "SELECT ticker, settlement, settlement_rate FROM futures")
        assert futures.rows() == [("DI1F23", 90200.5, 0.1244)]
        quotes = query(warehouse, f"SELECT {TERMS.replace(' ', ', ')}, close FROM option_quotes")
        assert quotes.rows() == [(*CALL, 0.62)]
        premiums = "SELECT ticker, close, reference_premium, status FROM marks_against_reference"
        assert query(warehouse, premiums).rows() == [("PETRC350", 0.62, 0.61, "not_computed")]
        assert "00000000000000" not in str(query(warehouse, "FROM loads").rows())


def test_no_file_is_without_its_test():
    tested = {*BOOKS, *REFUSALS, *MARKET, "bcdata.sgs.12.csv", "TradeInformation.csv", "README.md"}
    assert {path.name for path in USER_FILES.iterdir()} == tested
