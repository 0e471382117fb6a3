import datetime as dt
import json

import polars as pl
import pytest

from gregas.expectations import runner, suites
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import files_in, load_file
from gregas.tasks.loading.storage import storing
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.records import ReadOptions
from tests.support.warehouses import assert_same_results, query, results, run, small_market, store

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


def events(column, values):
    return pl.DataFrame({"ticker": "AAAA3", "ex_date": list(values), column: list(values.values())})


def book(*dates):
    dated = pl.Series(dates, dtype=pl.Date)
    return pl.DataFrame({"portfolio": "a", "ticker": "AAAA3", "quantity": 1.0, "date": dated})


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
        (
            {"date": dt.date(2062, 3, 7), "expiry": dt.date(2062, 3, 17)},
            "date is before 1950 or in the future",
        ),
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
    assert failed.rows() == [("ExpectCompoundColumnsToBeUnique", 2)]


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
    store(warehouse, option_quotes=pl.DataFrame([QUOTE | {"close": 1.1, "bid": 1.0}]))
    assert query(warehouse, "FROM loads ORDER BY load_id")["rows_replaced"].to_list() == [0, 1, 0]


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


def test_jumps_of_papers_that_nothing_uses_raise_no_warning(warehouse, shared_data):
    files = sorted(shared_data.glob("b3-raw/COTAHIST_D0[23]032026.ZIP"))
    outcomes = [load_file(warehouse, each) for each in files]
    assert (
        "HYPE1" in query(warehouse, "FROM prices WHERE return_status = 'possible_split'")["ticker"]
    )
    assert "HYPE1" not in "".join(warn_of_jumps(warehouse.connection, outcomes))
    assert "HYPE1" not in query(warehouse, "FROM price_jumps")["ticker"]


def test_a_ticker_cannot_silently_change_market(warehouse):
    (warning,) = store(warehouse, prices=closes(30.0, ticker="AAPL")).warnings
    assert "market b3 is assumed for AAPL" in warning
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


def test_replace_undoes_a_bad_load_and_all_that_followed_from_it(warehouse, tmp_path):
    market = small_market(option_days=2, history=3)
    last = market["prices"]["date"].max()
    right = {table: rows.filter(pl.col("date") < last) for table, rows in market.items()}
    wrong = market | {
        "futures": pl.DataFrame({"date": [last], "ticker": "DI1F24", "settlement": 8e4}),
        "dividends": events("amount", {last - dt.timedelta(1): 1.0}),
        "positions": book(None),
    }
    store(warehouse, "all.xlsx", **wrong)
    run(warehouse, stages=["analytics"])
    extra = sum(map(len, wrong.values())) - sum(map(len, right.values()))
    (warning,) = store(warehouse, "all.xlsx", **right).warnings
    assert f"{extra - len(wrong['positions'])} row(s) that only an earlier" in warning
    assert store(warehouse, "all.xlsx", replace=True, **right).rows_removed == extra
    with open_warehouse(Home.find(tmp_path / "other")) as other:
        store(other, **right)
        found = []
        for each in (warehouse, other):
            run(each, stages=["analytics"])
            days = query(each, "FROM internal.input_days ORDER BY ALL")
            found.append(results(each.connection) | {"instruments": days})  # a market stays fixed
    assert_same_results(*found)


def test_other_flags_undo_the_earlier_reading_of_the_same_bytes_only(warehouse, tmp_path):
    path = tmp_path / "prices.csv"
    for day, order in (("14/02", "dmy"), ("01/04", "mdy"), ("01/04", "dmy")):
        path.write_text(f"date,ticker,close\n{day}/2022,AAAA3,10\n")
        load_file(warehouse, path, ReadOptions(date_order=order))
    dates = query(warehouse, "SELECT date FROM prices ORDER BY 1")["date"].to_list()
    assert dates == [dt.date(2022, 2, 14), dt.date(2022, 4, 1)]


def test_overlapping_files_say_so_and_load_twice_to_no_effect(warehouse, tmp_path):
    real, what_if = tmp_path / "real.csv", tmp_path / "what_if.csv"
    for path, quantity in ((real, 1), (what_if, 9)):
        path.write_text(f"portfolio,ticker,quantity\na,AAAA3,{quantity}\n")
        outcome = load_file(warehouse, path)
    assert outcome.warnings == ("it changed the values of 1 row(s) that came from real.csv",)
    first, second = load_file(warehouse, real), load_file(warehouse, what_if)
    assert (first.outcome, second.outcome, second.message) == ("unchanged", "unchanged", None)
    assert "--replace" in first.message
    assert query(warehouse, "SELECT list(rows_replaced) FROM loads").item().to_list() == [0, 1]
    load_file(warehouse, real, replace=True)
    assert query(warehouse, "SELECT quantity FROM positions").item() == 1


def test_a_withdrawn_di1_day_takes_its_curve(warehouse):
    rows = closes(8e4, 7e4, 8e4, ticker="DI1F24").rename({"close": "settlement"})
    store(warehouse, "di1.csv", futures=rows)
    assert store(warehouse, "di1.csv", futures=rows[::2]).warnings == ()
    dates = query(warehouse, "SELECT date FROM curve_vertices ORDER BY 1")["date"].to_list()
    assert dates == [MONDAY, WEDNESDAY]


def test_a_book_that_gains_or_loses_its_dates_is_not_doubled(warehouse):
    for date in (None, TUESDAY):
        store(warehouse, "book.csv", positions=book(date))
        assert query(warehouse, "SELECT date FROM positions").item() == date
    assert "Pass --date" in store(warehouse, "book.csv", positions=book(None)).message
    assert query(warehouse, "SELECT date FROM positions").item() == TUESDAY
    (warning,) = store(warehouse, positions=book(None)).warnings
    assert "portfolio a holds AAAA3 both with and without a date" in warning


def test_dates_left_blank_by_merged_cells_are_caught(warehouse):
    rows = book(MONDAY, None, TUESDAY, None).with_columns(ticker=pl.Series(["X", "Y"] * 2))
    assert "line 3: portfolio a has dates, yet Y" in store(warehouse, positions=rows).message
    (warning,) = store(warehouse, positions=rows.head(2)).warnings
    assert "from line 3, rows without a date" in warning


@pytest.mark.parametrize(
    ("table", "date", "value", "removed"),
    [
        ("dividends", dt.date(2022, 3, 14), 0.5, 0),  # another dividend
        ("dividends", dt.date(2022, 4, 8), 2.0, 0),  # next month's
        ("splits", dt.date(2022, 8, 3), 2.0, 1),  # day and month were swapped
        ("splits", dt.date(2023, 3, 8), 2.0, 0),  # next year's
    ],
)
def test_a_file_overwritten_with_one_event_keeps_the_old_unless_it_moved(
    warehouse, table, date, value, removed
):
    column = "amount" if table == "dividends" else "factor"
    store(warehouse, "d.csv", **{table: events(column, {TUESDAY: 2.0})})
    outcome = store(warehouse, "d.csv", **{table: events(column, {date: value})})
    assert (outcome.rows_removed, query(warehouse, f"FROM {table}").height) == (
        removed,
        2 - removed,
    )


def test_dividends_that_may_count_twice_are_warned_of(warehouse):
    twice = pl.concat([events("amount", {MONDAY: 0.5})] * 2)
    assert "repeat another exactly" in store(warehouse, dividends=twice).warnings[0]
    near, far = dt.date(2022, 3, 14), dt.date(2022, 3, 22)
    (warning,) = store(warehouse, dividends=events("amount", {near: 1.004})).warnings
    assert "AAAA3 on 2022-03-14 and 2022-03-07" in warning
    assert store(warehouse, dividends=events("amount", {far: 1.0, TUESDAY: 0.2})).warnings == ()


def test_the_users_dividend_prevails_then_the_full_history(warehouse):
    steps = [
        ("corporate_events", 0.6, 0.6),
        ("cash_dividends", 0.6, 0.6),
        ("corporate_events", 0.1, 0.6),
        ("cash_dividends", 0.5, 0.5),
        ("dividends", 0.5, 0.5),
        ("cash_dividends", 0.7, 0.5),
    ]
    for kind, given, stored in steps:
        outcome = store(warehouse, kind, kind=kind, dividends=events("amount", {MONDAY: given}))
        assert query(warehouse, "SELECT amount FROM dividends").item() == stored
        assert (outcome.outcome, outcome.rows_skipped) == ("loaded", given != stored)
    assert "AAAA3 on 2022-03-07 stays 0.5, not 0.7" in outcome.warnings[0]


def test_folders_are_walked_without_notes_and_hidden_files(tmp_path):
    for name in ("b/2.csv", "a.csv", "README.md", ".git/x", "c.csv.crdownload", "~$open.xlsx"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [each.name for each in files_in([tmp_path, tmp_path / "a.csv"])] == ["a.csv", "2.csv"]
    (tmp_path / "b/up").symlink_to(tmp_path)
    assert [each.name for each in files_in([tmp_path / "b"])] == ["2.csv", "a.csv"]
    with pytest.raises(GregasError, match=r"absent\.csv: no such file"):
        files_in([tmp_path / "absent.csv"])
