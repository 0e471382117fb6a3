"""Index history, cash dividends and corporate events."""

import datetime as dt
import json

import polars as pl
import pytest

from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.b3_files import (
    company,
    dividend,
    dividend_page,
    event,
    index_history,
    read,
    read_path,
)

CASH = "GetListedCashDividends_SYNT.json"


def rows(parsed, table):
    return parsed.frames[table].drop("line", "quantity", "bid", "ask", strict=False).rows()


def test_real_index_history(shared_data):
    parsed = read_path(shared_data / "b3-raw" / "IndexStatistics_IBOV.json")
    prices = parsed.frames["prices"]
    assert (prices.height, parsed.warnings) == (250, ())
    assert prices.filter(date=dt.date(2022, 2, 1)).row(0)[1:3] == ("IBOV", 113_228.31)


def test_the_real_days_of_each_year_fit_the_year_in_the_name(shared_data, tmp_path):
    prices = pl.read_csv(shared_data / "b3-history" / "prices.csv", try_parse_dates=True)
    dates = prices.filter(ticker="IBOV")["date"]
    for year in range(2000, 2023):
        reply = index_history(dates=dates.filter(dates.dt.year() == year).to_list())
        parsed = read(tmp_path, reply, f"IBOV_{year}.json")
        assert parsed.frames["prices"]["date"][0].year == year
        problems = parsed.frames["prices"]["problem"].drop_nulls().to_list()
        assert problems == (["a close on a Saturday"] if year == 2016 else [])


@pytest.mark.parametrize("close", ["113.228,31", "113,228.31", "113228,31", 113228.31])
def test_index_number_formats(tmp_path, close):
    parsed = read(tmp_path, index_history(close=close), "ibov.json")
    assert rows(parsed, "prices")[0] == (dt.date(2023, 1, 2), "IBOV", 113_228.31, None)


def test_an_ambiguous_index_number_needs_the_flag(tmp_path):
    with pytest.raises(RefusedFileError, match="--decimal"):
        read(tmp_path, index_history(close="113.228"))
    parsed = read(tmp_path, index_history(close="113.228"), decimal="comma")
    assert parsed.frames["prices"]["close"][0] == 113_228


def test_a_short_index_history_needs_its_year(tmp_path):
    january = index_history(last="2023-01-20")
    with pytest.raises(RefusedFileError, match=r"fit each of .*2017, 2023.*--year"):
        read(tmp_path, january)
    with pytest.raises(RefusedFileError, match="weekends, such as 2022-01-02"):
        read(tmp_path, january, year=2022)
    for parsed in (read(tmp_path, january, "IBOV2023.json"), read(tmp_path, january, year=2023)):
        assert parsed.frames["prices"]["date"][0] == dt.date(2023, 1, 2)


def test_the_sessions_outweigh_a_year_in_the_name(tmp_path):
    parsed = read(tmp_path, index_history(), "IBOV saved in 2017.json")
    assert parsed.frames["prices"]["date"][0].year == 2023


def test_a_missing_close_is_reported(tmp_path):
    reply = index_history()
    reply["results"][9]["rateValue1"] = None
    with pytest.raises(RefusedFileError, match="sessions of no year"):
        read(tmp_path, reply)
    (warning,) = read(tmp_path, reply, "IBOV_2023.json").warnings
    assert "2023-01-10" in warning


@pytest.mark.parametrize(
    ("name", "ticker", "expected", "warnings"),
    [
        ("IndexStatistics_SMLL.json", None, "SMLL", 0),
        ("IndexStatistics_SMLL.json", "PETR4", "SMLL", 0),
        ("reply.json", "ifix", "IFIX", 0),
        ("reply.json", None, "IBOV", 1),
    ],
)
def test_index_ticker(tmp_path, name, ticker, expected, warnings):
    parsed = read(tmp_path, index_history(), name, ticker=ticker)
    assert (parsed.frames["prices"]["ticker"][0], len(parsed.warnings)) == (expected, warnings)


def test_the_two_real_company_files_agree(shared_data):
    cash = read_path(shared_data / "b3-raw" / "GetListedCashDividends_ABEV.json")
    events = read_path(shared_data / "b3-raw" / "GetListedSupplementCompany_ABEV.json")
    expected = [("ABEV3", dt.date(2021, 12, 20), amount, None) for amount in (0.1334, 0.4702)]
    assert rows(events, "dividends") == rows(cash, "dividends")[:2] == expected
    assert cash.rows_read == 29
    assert "subscription of 2014-04-29" in events.warnings[0]


def test_cash_dividends(tmp_path):
    reply = dividend_page(
        dividend(),
        dividend(),
        dividend(typeStock="UNT", lastDatePriorEx="29/12/2022"),
        dividend(typeStock="ON", valueCash="1.234,5", quotedPerShares="1000"),
        dividend(lastDatePriorEx="31/12/9999"),
        dividend(typeStock="XX"),
        dividend(lastDatePriorEx="10/03/1993"),
    )
    parsed = read(tmp_path, reply, CASH)
    instalment = ("SYNT4", dt.date(2026, 6, 2), 0.35048636, None)
    assert rows(parsed, "dividends")[:4] == [
        instalment,
        instalment,
        ("SYNT11", dt.date(2023, 1, 2), 0.35048636, None),
        ("SYNT3", dt.date(2026, 6, 2), 1.2345, None),
    ]
    assert parsed.frames["dividends"]["problem"][4:].to_list() == [
        "unreadable share class (typeStock): 'XX'",
    ]
    assert parsed.skipped["its ex-date is not set yet"] == 1


@pytest.mark.parametrize(
    ("name", "ticker", "expected"),
    [
        ("GetListedCashDividends_CASH.json", None, "CASH4"),
        ("GetListedCashDividends_B3SA (1).json", "IBOV", "B3SA4"),
        ("proventos petr3.json", None, "PETR4"),
        ("reply.json", "petr3", "PETR4"),
    ],
)
def test_the_company_of_a_cash_file(tmp_path, name, ticker, expected):
    parsed = read(tmp_path, dividend_page(dividend()), name, ticker=ticker)
    assert rows(parsed, "dividends")[0][0] == expected
    assert not parsed.warnings


@pytest.mark.parametrize(
    ("reply", "name", "flag", "cause"),
    [
        (dividend_page(dividend()), CASH, {"ticker": "PETR"}, "name says SYNT"),
        (index_history(), "IBOV.json", {"ticker": "IFIX"}, "name says IBOV"),
        (index_history(), "IBOV.json", {"year": 22}, "all four digits"),
    ],
)
def test_a_mistaken_flag_is_refused(tmp_path, reply, name, flag, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(tmp_path, reply, name, **flag)


@pytest.mark.parametrize(
    ("reply", "name", "cause"),
    [
        (dividend_page(dividend()), "DATA page3.json", "--ticker"),
        (dividend_page(dividend(), totalRecords=2, totalPages=2), CASH, "1 of 2 dividends"),
        (dividend_page(totalRecords=None, totalPages=None), CASH, "no totalRecords"),
        ([dividend_page(dividend(), totalRecords=2)] * 2, CASH, "twice"),
        (dividend_page(dividend(valueCash="0.35")), CASH, "pt-br"),
    ],
)
def test_a_doubtful_cash_file_is_refused(tmp_path, reply, name, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(tmp_path, reply, name)


@pytest.mark.parametrize("resave", [float, str])
def test_whole_numbers_may_have_been_saved_as_decimals_or_text(tmp_path, resave):
    for reply, table in ((index_history(), "prices"), (dividend_page(dividend()), "dividends")):
        resaved = json.loads(json.dumps(reply), parse_int=resave)
        assert rows(read(tmp_path, resaved, CASH), table) == rows(
            read(tmp_path, reply, CASH), table
        )


def test_pages_load_as_a_list(tmp_path):
    pages = [dividend_page(dividend(), pageNumber=n, totalRecords=2, totalPages=2) for n in (1, 2)]
    assert read(tmp_path, pages, CASH).frames["dividends"].height == 2


def test_share_events_in_a_reply_encoded_twice(tmp_path):
    reply = company(
        shares=[
            event("DESDOBRAMENTO", "BRBBASACNOR3", factor="100,00000000000"),
            event("GRUPAMENTO", "BRMGLUACNOR2", factor="0,10000000000", lastDatePrior="24/05/2024"),
            event("BONIFICACAO", "BRSYNTCDAM13", factor="10,00000000000"),
            event("BONIFICACAO", "BRSYNTCDAM21", factor="10,00000000000"),
            event("BONIFICACAO", factor="26,3", assetIssued="BRSYNTACNPC1"),
            event("CIS RED CAP", factor="100,0"),
            event("DESDOBRAMENTO", "BRSYNTBDR004", factor="100,0"),
        ]
    )
    parsed = read(tmp_path, json.dumps(reply))
    assert rows(parsed, "splits") == [
        ("BBAS3", dt.date(2024, 4, 16), 2.0, None),
        ("MGLU3", dt.date(2024, 5, 27), 0.1, None),
        ("SYNT11", dt.date(2024, 4, 16), 1.1, None),
        (None, dt.date(2024, 4, 16), 2.0, None),  # the loader finds a BDR's ticker
    ]
    assert (len(parsed.skipped), len(parsed.warnings)) == (3, 2)
