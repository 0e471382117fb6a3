"""What a load decides by looking at the warehouse, or before looking at the file."""

import datetime as dt
import gzip
import hashlib
import subprocess
import sys

import polars as pl
import pytest

from gregas.tasks.download.inbox import load_inbox
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.warehouse.published import connect
from tests.support.brought_files import USER_FILES, save
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import query, store

MONDAY, TUESDAY = dt.date(2022, 2, 14), dt.date(2022, 2, 15)
CLOSES = "SELECT ticker, day(date), close FROM prices ORDER BY ALL"


def yahoo(*rows):
    return "Date,Ticker,Close\n" + "".join(f"2022-02-{row}\n" for row in rows)


def test_an_adjusted_close_never_replaces_a_traded_one(warehouse, tmp_path):
    load_file(warehouse, save(tmp_path, yahoo("14,PETR4.SA,32.07"), "first.csv"))
    traded = pl.DataFrame({"date": MONDAY, "ticker": ["PETR4", "VALE3"], "close": [32.07, 88.1]})
    store(warehouse, kind="cotahist", prices=traded)
    rows = ("14,PETR4.SA,14.21", "15,PETR4.SA,14.39", "14,VALE3.SA,88.099998", "15,VALE3.SA,88.2")
    outcome = load_file(warehouse, save(tmp_path, yahoo(*rows, "15,ITUB4.SA,25.5")))
    assert query(warehouse, CLOSES).rows() == [
        *(("ITUB4", 15, 25.5), ("PETR4", 14, 32.07)),
        *(("VALE3", 14, 88.1), ("VALE3", 15, 88.2)),
    ]
    assert (outcome.rows_stored, outcome.rows_skipped) == (2, 3)
    assert "PETR4 on 2022-02-14 stays 32.07, not 14.21" in " ".join(outcome.warnings)
    corrected = "date,ticker,close\n2022-02-14,PETR4,32.08\n"
    assert load_file(warehouse, save(tmp_path, corrected, "own.csv")).rows_replaced == 1


def test_trade_information_takes_only_terms_that_still_hold(warehouse, tmp_path):
    text = (USER_FILES / "TradeInformation.csv").read_text().replace("02-14", "02-15") + (
        "2022-02-15;PETRC400;X;EQUITY CALL;;;;;;;;0,05;;;\n"
        "2022-02-15;PETR4F;X;ODD LOT;1;1;1;32,1;;;;;1;1;32\n"
        "2022-02-15;IBOV11;X;CASH;1;1;1;114000;;;;;1;1;114000\n"
        "2022-02-15;FNAM11;X;CASH;1;1;0,25;0,26;;;;;1;400000;100\n"
    )
    path = save(tmp_path, text)
    assert "2 option(s) are left out" in load_file(warehouse, path).warnings[0]
    assert load_file(warehouse, path).outcome == "unchanged"
    assert query(warehouse, CLOSES).rows() == [("FNAM11", 15, 0.00026), ("PETR4", 15, 32.07)]

    terms = {"ticker": ["PETRC350", "PETRC400"], "strike": [35.01, 40.01], "date": MONDAY}
    rest = {"underlying": "PETR4", "type": "call", "expiry": dt.date(2022, 3, 18)}
    store(warehouse, contracts=pl.DataFrame(terms | rest))
    outcome = load_file(warehouse, path)
    assert "2 option(s) take an earlier day's terms" in outcome.warnings[0]
    assert (outcome.rows_read, outcome.rows_stored, outcome.rows_skipped) == (7, 5, 2)
    compared = (
        "SELECT close, reference_premium, status FROM marks_against_reference ORDER BY ticker"
    )
    assert query(warehouse, compared).rows() == [
        (0.62, 0.61, "not_computed"),
        (None, 0.05, "not_quoted"),
    ]

    store(warehouse, dividends=pl.DataFrame({"ticker": "PETR4", "ex_date": TUESDAY, "amount": 1.0}))
    assert "2 option(s) are left out" in load_file(warehouse, path, replace=True).warnings[0]
    assert query(warehouse, compared).is_empty()


def test_a_file_over_the_limit_is_not_read(home, tmp_path, monkeypatch):
    settings = "[limits]\nmax_file_mb = 0.001\n[download]\ninbox_settle_seconds = 0\n"
    (home.root / "gregas.toml").write_text(settings)
    monkeypatch.delattr(hashlib, "file_digest")
    home.inbox.mkdir()
    with open_warehouse(home) as warehouse:
        outcomes = [load_file(warehouse, save(tmp_path, "x" * 2000))]
        for _ in range(2):
            save(home.inbox, "x" * 2000)
            outcomes += load_inbox(warehouse)
    assert ["limits.max_file_mb" in each.message for each in outcomes] == [True] * 3
    names = {path.name for path in home.inbox.rglob("*.*")}
    assert names == {f"{name}.csv{why}" for name in ("file", "file.2") for why in ("", ".why.txt")}


def test_gzip_is_opened_within_the_limits(tmp_path):
    packed = gzip.compress(b"ativo;qtd\n" + b"PETR4;1\n" * 500)

    def read(data, **limits):
        return read_file(
            save(tmp_path, data, "mesa.csv.gz"), ReadOptions(), Settings(limits=limits)
        )

    assert read(packed).frames["positions"]["portfolio"].to_list() == ["mesa"] * 500
    with pytest.raises(RefusedFileError, match="max_unzipped_mb"):
        read(packed, max_unzipped_mb=0.001)
    with pytest.raises(RefusedFileError, match="max_nesting"):
        read(gzip.compress(packed), max_nesting=1)
    for damaged in (packed[:-9], packed[:-8] + bytes(8)):
        with pytest.raises(RefusedFileError, match="truncated or damaged"):
            read(damaged)


def test_reference_premiums_stand_beside_the_marks(tmp_path_factory):
    """The synthetic premiums are the closes, which the surface was fitted to."""
    with connect(synthetic_home(tmp_path_factory)) as connection:
        rows = connection.sql("FROM marks_against_reference").pl()
    assert rows.height == rows["mark"].count() > 100
    assert rows["difference"].equals(rows["mark"] - rows["close"], check_names=False)
    assert rows["vol_difference"].abs().median() < 0.05


def test_the_command_names_dates_and_describes_a_book(home):
    book = USER_FILES / "book_no_portfolio.csv"
    flags = ["--home", home.root, "--portfolio", "mesa", "--date", "2022-02-14"]
    command = [sys.executable, "-m", "gregas.flows.cli", "load", book, *flags]
    printed = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "mesa on 2022-02-14: 2 position(s), 1 long" in printed.stdout + printed.stderr
    with connect(home) as connection:
        stored = connection.sql("SELECT DISTINCT portfolio, date FROM positions").fetchall()
    assert stored == [("mesa", MONDAY)]
