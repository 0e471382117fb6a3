import datetime as dt
import json

import polars as pl
import pytest

from gregas.expectations import runner, suites
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse import storing
from gregas.tasks.warehouse.audit import warn_of_jumps
from gregas.tasks.warehouse.loading import files_in, load_file
from gregas.tasks.warehouse.writer import open_warehouse
from tests.support import assert_same_results, query, results, small_market, store

MONDAY, TUESDAY, WEDNESDAY = (dt.date(2022, 3, day) for day in (7, 8, 9))
QUOTE = {
    "date": MONDAY,
    "ticker": "AAAAC30",
    "underlying": "AAAA3",
    "type": "call",
    "strike": 30.0,
    "expiry": dt.date(2022, 3, 18),
    "close": 1.0,
}


def closes(*values, ticker="AAAA3"):
    dates = [MONDAY, TUESDAY, WEDNESDAY][: len(values)]
    return pl.DataFrame(
        {"date": dates, "ticker": ticker, "close": values}, strict=False
    ).drop_nulls()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"strike": 0.0}, "strike is not a positive number"),
        ({"close": float("nan")}, "close is not a positive number"),
        ({"close": float("inf")}, "close is not a positive number"),
        ({"close": None}, "there is no close, bid or ask"),
        ({"bid": -1.0}, "bid is negative"),
        ({"type": "swap"}, "type is not call or put"),
        ({"underlying": None}, "underlying is missing"),
        ({"date": None}, "date is missing"),
        ({"expiry": dt.date(2022, 3, 4)}, "expiry is before date"),
        ({"date": dt.date(2022, 3, 1)}, "the exchange was closed on date"),
        ({"problem": "close: cannot read 'x'"}, "close: cannot read 'x'"),
    ],
)
def test_a_bad_row_goes_to_quarantine_with_source_line_and_reason(warehouse, change, reason):
    rows = pl.DataFrame([QUOTE, QUOTE | {"ticker": "AAAAC31"} | change])
    outcome = store(warehouse, "quotes.csv", option_quotes=rows)
    assert (outcome.rows_read, outcome.rows_stored, outcome.rows_quarantined) == (2, 1, 1)
    source, line, why, record = query(
        warehouse, "SELECT source, line, reason, record FROM quarantine"
    ).row(0)
    assert (source, line, why) == ("quotes.csv", 3, reason)
    assert json.loads(record)["ticker"] == "AAAAC31"
    assert query(warehouse, "SELECT ticker FROM option_quotes").item() == "AAAAC30"


def test_thin_stale_and_crossed_quotes_are_stored(warehouse):
    odd = QUOTE | {"trades": 1, "bid": 2.0, "ask": 1.5}
    assert store(warehouse, option_quotes=pl.DataFrame([odd])).rows_stored == 1
    assert query(warehouse, "SELECT bool_and(success) FROM validations").item()


def test_repeats_are_skipped_and_contradictions_quarantined(warehouse, monkeypatch):
    monkeypatch.setattr(runner, "_ROWS_PER_PASS", 1)  # duplicates must meet across passes
    other = QUOTE | {"ticker": "AAAAC31"}
    rows = pl.DataFrame([other, QUOTE, QUOTE, other | {"close": 2.0}])
    outcome = store(warehouse, option_quotes=rows)
    assert (outcome.rows_stored, outcome.rows_skipped, outcome.rows_quarantined) == (1, 1, 2)
    failed = query(warehouse, "SELECT expectation, rows_failed FROM validations WHERE NOT success")
    assert failed.rows() == [("ExpectColumnValuesToBeUnique", 2)]


def test_a_crashed_check_is_not_taken_for_bad_data(monkeypatch):
    on_text = suites.Check(
        "odd", "", pl.col("ticker"), "ExpectColumnValuesToBeBetween", {"min_value": 0}
    )
    monkeypatch.setitem(suites.SUITES, "broken", [on_text])
    with pytest.raises(runner.BrokenCheckError, match="odd of broken crashed"):
        runner.validate("broken", closes(1.0))


def test_a_file_with_no_valid_row_is_refused(warehouse):
    percent = pl.DataFrame({"date": [MONDAY], "curve": "CDI", "business_days": 1, "rate": 10.65})
    outcome = store(warehouse, curve_vertices=percent)
    assert outcome.outcome == "refused"
    assert "line 2: rate is outside -5% to 100%" in outcome.message


def test_a_di1_rate_given_as_its_price_is_caught(warehouse):
    rows = pl.DataFrame({"date": MONDAY, "ticker": ["DI1F25", "DI1F24"], "settlement": [12.1, 8e4]})
    assert store(warehouse, futures=rows).rows_quarantined == 1
    days, rate = query(warehouse, "SELECT business_days, rate FROM curve_vertices").row(0)
    assert 1e5 / (1 + rate) ** (days / 252) == pytest.approx(8e4)


def test_a_book_with_a_bad_leg_is_refused_whole(warehouse):
    book = pl.DataFrame({"portfolio": "a", "ticker": ["AAAA3", "BBBB4"], "quantity": [1.0, None]})
    assert "line 3: quantity is missing" in store(warehouse, positions=book).message
    assert query(warehouse, "FROM positions").is_empty()


def test_a_restated_book_replaces_the_old_one(warehouse):
    store(
        warehouse, positions=pl.DataFrame({"portfolio": ["a", "b"], "ticker": "X", "quantity": 1.0})
    )
    store(
        warehouse, positions=pl.DataFrame({"portfolio": "a", "ticker": "Y", "quantity": [2.0, 3.0]})
    )
    held = query(warehouse, "SELECT portfolio, ticker, quantity FROM positions ORDER BY 1")
    assert held.rows() == [("a", "Y", 5), ("b", "X", 1)]


def test_instalments_add_up_but_a_second_source_does_not_double_them(warehouse):
    paid = pl.DataFrame({"ticker": "AAAA3", "ex_date": [TUESDAY] * 2, "amount": 0.5})
    store(warehouse, dividends=paid)
    store(warehouse, dividends=paid)
    store(warehouse, prices=closes(30.0, 29.0))
    assert query(warehouse, "SELECT log_return FROM prices WHERE date = ?", TUESDAY).item() == 0


def test_a_corrected_ex_date_moves_the_dividend(warehouse):
    store(warehouse, prices=closes(30.0, 30.0, 30.0))
    for day in (WEDNESDAY, TUESDAY):
        paid = pl.DataFrame({"ticker": ["AAAA3"], "ex_date": day, "amount": 1.0})
        outcome = store(warehouse, "dividends.csv", dividends=paid)
    assert outcome.rows_removed == 1
    assert query(warehouse, "SELECT dividend FROM prices ORDER BY date")["dividend"].to_list() == [
        0,
        1,
        0,
    ]


def test_a_corrected_file_withdraws_only_its_own_rows(warehouse):
    store(warehouse, "a.csv", prices=closes(30.0, 31.0, 32.0))
    store(warehouse, "b.csv", prices=closes(10.0, 11.0, 12.0, ticker="BBBB4"))
    store(warehouse, "c.csv", prices=closes(10.0, None, 12.0, ticker="BBBB4"))
    assert store(warehouse, "a.csv", prices=closes(30.0, None, 33.0)).rows_removed == 1
    rows = query(warehouse, "SELECT close, return_status FROM prices ORDER BY ticker, date")
    assert rows["close"].to_list() == [30, 33, 10, 11, 12]
    assert rows["return_status"][1] == "spans_gap"


def test_a_file_without_optional_columns_keeps_the_stored_ones(warehouse):
    store(warehouse, option_quotes=pl.DataFrame([QUOTE | {"style": "american", "trades": 7}]))
    store(warehouse, option_quotes=pl.DataFrame([QUOTE | {"close": 1.1}]))
    stored = query(warehouse, "SELECT close, style, trades FROM option_quotes")
    assert stored.rows() == [(1.1, "american", 7)]


def test_the_order_and_size_of_loads_do_not_matter(warehouse, tmp_path, monkeypatch):
    market = small_market(option_days=3, history=20)
    store(warehouse, **market)
    monkeypatch.setattr(storing, "_ROWS_PER_PASS", 30)
    with open_warehouse(Home.find(tmp_path / "other")) as other:
        for table, rows in market.items():
            for part in rows.sample(fraction=1, shuffle=True, seed=1).iter_slices(len(rows) // 3):
                store(other, **{table: part})
        assert_same_results(results(warehouse.connection), results(other.connection))


def test_an_unrecorded_split_warns_until_it_is_recorded(warehouse):
    outcome = store(warehouse, prices=closes(30.0, 15.2))
    (warning,) = warn_of_jumps(warehouse.connection, [outcome])
    assert "AAAA3 on 2022-03-08 (-49%)" in warning
    store(warehouse, splits=pl.DataFrame({"ticker": ["AAAA3"], "ex_date": TUESDAY, "factor": 2.0}))
    assert query(warehouse, "FROM price_jumps").is_empty()


def test_a_ticker_cannot_silently_change_market(warehouse):
    store(warehouse, prices=closes(30.0, ticker="AAPL"))
    outcome = store(warehouse, market="us", prices=closes(30.0, 31.0, ticker="AAPL"))
    assert "AAPL is stored as a ticker of market b3" in outcome.message


def test_loading_twice_changes_nothing_and_an_undone_correction_loads(warehouse, tmp_path):
    good, junk = tmp_path / "prices.csv", tmp_path / "junk.txt"
    junk.write_text("nothing to see")
    seen = []
    for close in (30, 30, 31, 30):
        good.write_text(f"date,ticker,close\n2022-03-07,AAAA3,{close}\n")
        seen.append(load_file(warehouse, good).outcome)
        assert load_file(warehouse, junk).outcome == "refused"
    assert seen == ["loaded", "unchanged", "loaded", "loaded"]
    assert query(warehouse, "SELECT close FROM prices").item() == 30
    assert query(warehouse, "FROM loads").height == 4


def test_folders_are_walked_without_notes_and_hidden_files(tmp_path):
    for name in ("b/2.csv", "a.csv", "README.md", ".git/x", "~$open.xlsx"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [each.name for each in files_in([tmp_path, tmp_path / "a.csv"])] == ["a.csv", "2.csv"]
    with pytest.raises(GregasError, match=r"absent\.csv: no such file"):
        files_in([tmp_path / "absent.csv"])
