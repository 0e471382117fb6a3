"""Events that COTAHIST shows by itself, on small synthetic files."""

import datetime as dt
import itertools
import json
import math

import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.tasks.home import Home
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import assert_same_results, query, results, store
from tests.tasks.sources.b3_files import cotahist, option, read, spot

DAYS = B3.sessions("2024-03-04", "2024-03-08").tolist()
STRIKES, CUT, HALVED = (3000, 3600, 4200), (2915, 3515, 4115), (1500, 1800, 2100)
NONE = ()


def day(number, close, strikes=NONE, marker="", distribution=100, **paper):
    date = f"{DAYS[number]:%Y%m%d}"
    share = spot(date=date, close=close, marker=marker, distribution=distribution, **paper)
    return [share, *(option(f"SYNTC{n}", date=date, strike=k) for n, k in enumerate(strikes) if k)]


@pytest.fixture
def load(warehouse, tmp_path):
    def load(*days, name="COTAHIST.TXT", into=warehouse, **arguments):
        (tmp_path / name).write_bytes(cotahist(*itertools.chain(*days)))
        outcome = load_file(into, tmp_path / name, **arguments)
        assert (outcome.outcome, outcome.warnings) == ("loaded", ())
        return outcome

    return load


def events(warehouse):
    return query(
        warehouse,
        "SELECT ex_date, 'cash', amount, origin FROM dividends "
        "UNION ALL SELECT ex_date, 'split', factor, origin FROM splits ORDER BY ALL",
    ).rows()


def last_return(warehouse):
    sql = "SELECT log_return, return_status FROM prices ORDER BY date DESC LIMIT 1"
    return query(warehouse, sql).row(0)


def reported(column, value, number=1):
    return pl.DataFrame({"ticker": ["SYNT4"], "ex_date": DAYS[number], column: value})


@pytest.mark.parametrize(
    ("after", "inferred", "ratio", "status"),
    [
        (day(1, 3515, CUT, "EJ", 101), ("cash", 0.85), 1, "ok"),
        (day(1, 3515, CUT[:1], "EJ", 101), ("cash", 0.85), 1, "ok"),
        (day(1, 1800, HALVED, "EB", 101), ("split", 2), 1, "ok"),
        (day(1, 1800, HALVED), ("split", 2), 1, "ok"),
        (day(1, 3515, NONE, "ED", 101), None, None, "unknown_event"),
        (day(1, 3300, NONE, "EB", 101), None, None, "unknown_split"),
        (day(1, 3300, STRIKES, "EB", 101), None, None, "unknown_split"),
        (day(1, 3600, HALVED), ("split", 2), None, "unknown_split"),
        (day(1, 3610, (2727, 3273, 3818)), ("split", 1.1), None, "unknown_split"),
        (day(1, 3610, (2700, 3300, 3900)), ("cash", 3), None, "unknown_event"),
        (day(1, 3600, STRIKES, "ED", 101), None, 1, "ok"),
        (day(1, 3600, NONE, "ATZ", 101), None, 1, "ok"),
        (day(1, 1800, STRIKES), None, 0.5, "ok"),
        (day(1, 1800), None, 0.5, "possible_split"),
        (day(1, 1715, CUT, "ED", 101), ("cash", 0.85), 0.5, "ok"),
    ],
    ids=[
        *("dividend", "one series and a marker", "split", "split with no marker"),
        *("dividend with no options", "bonus with no options", "bonus that left strikes alone"),
        *("closes adjusted already", "adjusted for a bonus", "adjusted for a dividend"),
        *("under a cent", "a mere update"),
        *("crash", "crash with no options", "crash on an ex-date"),
    ],
)
def test_what_a_day_shows(warehouse, load, after, inferred, ratio, status):
    load(day(0, 3600, STRIKES), after)
    assert events(warehouse) == ([(DAYS[1], *inferred, "inferred")] if inferred else [])
    expected = None if ratio is None else pytest.approx(math.log(ratio), abs=1e-12)
    assert last_return(warehouse) == (expected, status)


def test_a_split_of_unknown_size_is_flagged_until_the_split_itself_is_given(warehouse, load):
    outcome = load(day(0, 6000, STRIKES, "ED"), day(1, 2000, NONE, "EDB", 101))
    store(warehouse, dividends=reported("amount", 0.1))
    [warning] = warn_of_jumps(warehouse.connection, [outcome])
    assert "nothing gives its size: SYNT4 on 2024-03-05 (a split)" in warning
    assert query(warehouse, "FROM price_jumps")["implied_factor"].item() == pytest.approx(60 / 20.1)
    store(warehouse, splits=reported("factor", 3.0))
    assert last_return(warehouse) == (pytest.approx(math.log(60.1 / 60)), "ok")


@pytest.mark.parametrize("is_reported_first", [True, False])
@pytest.mark.parametrize(
    ("strikes", "table", "rows"),
    [
        (CUT, "dividends", reported("amount", 1.0)),
        (CUT, "dividends", reported("amount", 0.85)),
        (CUT, "dividends", reported("amount", 1.0, number=2)),
        (CUT, "splits", reported("factor", 1.025)),
        (HALVED, "splits", reported("factor", 2.0, number=0)),
    ],
    ids=["gross", "equal", "a day late", "as a bonus", "a day early"],
)
def test_a_reported_event_replaces_the_inferred_one_until_it_is_withdrawn(
    warehouse, load, strikes, table, rows, is_reported_first
):
    steps = [
        lambda: load(day(0, 3600, STRIKES), day(1, strikes[1], strikes)),
        lambda: store(warehouse, "mine.csv", **{table: rows}),
    ]
    for step in steps[:: -1 if is_reported_first else 1]:
        outcome = step()
        assert outcome.warnings == ()
    told = " ".join(warn_of_jumps(warehouse.connection, [outcome]))
    date = rows["ex_date"].item()
    assert (f"SYNT4 on {DAYS[1]}, not {date}" in told) == (date != DAYS[1])
    assert [event[2:] for event in events(warehouse)] == [(rows.item(0, 2), "reported")]
    store(warehouse, "mine.csv", replace=True, **{table: rows.with_columns(ticker=pl.lit("OTHR3"))})
    assert [event[3] for event in events(warehouse)].count("inferred") == 1
    assert last_return(warehouse) == (pytest.approx(0), "ok")


@pytest.mark.parametrize(
    ("strikes", "closes", "status"),
    [
        (HALVED, [18.0, 18.01], "unknown_split"),
        (HALVED, [36.0, 18.01], "ok"),
        (CUT, [35.15, 35.16], "unknown_event"),
        ((2998, 3598, 4198), [36.0, 36.01], "ok"),
    ],
    ids=["adjusted for a split", "borne out", "a dividend cannot be told", "too small to matter"],
)
def test_a_vendors_closes_are_not_adjusted_twice(warehouse, tmp_path, strikes, closes, status):
    parsed = read(tmp_path, cotahist(*day(0, 3600, STRIKES), *day(1, 3600, strikes)))
    store(warehouse, option_quotes=parsed.frames["option_quotes"].drop("line"))
    closes = pl.DataFrame({"date": DAYS[:2], "ticker": "SYNT4", "close": closes})
    store(warehouse, kind="yahoo_prices", prices=closes.with_columns(problem=None))
    assert last_return(warehouse)[1] == status
    if status == "unknown_event":  # until a file of traded closes vouches for them
        store(warehouse, "traded.csv", prices=closes)
        assert last_return(warehouse) == (pytest.approx(math.log(36.01 / 35.15)), "ok")


def test_instalments_reported_within_a_gap_replace_their_inferred_sum(warehouse, load):
    load(day(0, 3600, STRIKES), day(3, 3515, CUT, "ED", 101))
    paid = pl.concat([reported("amount", 0.4, 1), reported("amount", 0.45, 2)])
    assert warn_of_jumps(warehouse.connection, [store(warehouse, dividends=paid)]) == []
    assert last_return(warehouse) == (pytest.approx(0), "spans_gap")


@pytest.mark.parametrize(
    ("table", "rows", "left"),
    [
        ("dividends", reported("amount", 1.0, number=0), ("split", 2)),
        ("splits", reported("factor", 2.0, number=0), ("cash", 1)),
    ],
)
def test_a_misdated_event_replaces_its_own_part_of_a_day_with_two(
    warehouse, load, table, rows, left
):
    load(day(0, 3600, STRIKES), day(1, 1750, (1450, 1750, 2050), "EDB", 101))
    store(warehouse, **{table: rows})
    assert events(warehouse)[1:] == [(DAYS[1], *left, "inferred")]


def test_another_event_nearby_replaces_nothing(warehouse, load):
    load(day(0, 3600, STRIKES), day(1, 1800, HALVED))
    store(warehouse, dividends=pl.concat([reported("amount", 0.02, n) for n in (1, 2)]))
    assert (DAYS[1], "split", 2, "inferred") in events(warehouse)


def test_any_order_or_cut_of_the_files_gives_the_same_rows_and_none_looks_ahead(
    warehouse, load, tmp_path
):
    days = [
        day(0, 3600, STRIKES),
        day(1, 3600),
        day(2, 3515, (2915, 0, 0), "ED", 101),  # sized by a strike of two days before
        day(3, 1750, NONE, "EDB", 102),  # whose size only the next day's strikes would tell
        day(4, 1750, (1458, 1758, 2058), "EDB", 102),
    ]
    load(*days)
    assert events(warehouse) == [(DAYS[2], "cash", 0.85, "inferred")]
    expected = results(warehouse.connection)
    assert expected["prices"]["return_status"][2:].to_list() == ["ok", "unknown_split", "ok"]
    for order in ((0, 1, 2, 3, 4), (4, 2, 0, 3, 1)):
        with open_warehouse(Home.find(tmp_path / str(order[0]))) as other:
            for number in order:
                load(days[number], name=f"{number}.TXT", into=other)
            assert_same_results(expected, results(other.connection))


def test_a_corrected_file_takes_back_what_the_first_showed(warehouse, load):
    load(day(0, 3600, STRIKES), day(1, 3515, CUT, "ED", 101))
    load(day(0, 3600, STRIKES), day(1, 3515, STRIKES))
    assert events(warehouse) == []
    assert last_return(warehouse) == (pytest.approx(math.log(35.15 / 36)), "ok")


def test_loading_again_finds_the_events_of_an_older_warehouse(warehouse, load):
    days = day(0, 3600, STRIKES), day(1, 3515, CUT, "ED", 101)
    load(*days)
    for table in ("dividends", "internal.event_signs", "internal.share_states"):
        warehouse.connection.execute(f"DELETE FROM {table}")
    assert load(*days, replace=True).rows_removed == 0
    assert events(warehouse) == [(DAYS[1], "cash", 0.85, "inferred")]


def company_reply(warehouse, path, *share_events):
    records = [
        {"isinCode": isin, "label": label, "factor": factor, "lastDatePrior": date}
        for isin, label, factor, date in share_events
    ]
    path.write_text(json.dumps([{"stockDividends": records}]))
    return load_file(warehouse, path)


def test_an_event_that_leaves_b3s_list_stays(warehouse, tmp_path):
    def splits_after(*share_events):
        isin = "BRSYNTACNPR6"
        company_reply(warehouse, tmp_path / "reply.json", *((isin, *e) for e in share_events))
        return query(warehouse, "SELECT factor FROM splits ORDER BY ex_date")["factor"].to_list()

    grouping, split = ("GRUPAMENTO", "0,5", "02/01/2015"), ("DESDOBRAMENTO", "100,0", "13/04/2020")
    dates = ("13/04/2020", "18/01/2021", "18/10/2021")
    first, second, third = (("BONIFICACAO", "10,0", date) for date in dates)
    assert splits_after(grouping, split, first) == [0.5, 2.2]
    assert splits_after(grouping, split, second) == [0.5, 2.2, 1.1]
    assert splits_after(grouping, split, third) == [0.5, 2.2, 1.1, 1.1]


def test_units_and_receipts_get_their_tickers_and_an_unknown_paper_is_named(
    warehouse, load, tmp_path
):
    papers = {"ROXO34": "BRROXOBDR007", "AZUL53": "BRAZULA01OR8"}
    load(*(day(0, 1000, ticker=ticker, isin=isin) for ticker, isin in papers.items()))
    isins = (*papers.values(), "BRBPACUNT006", "BRXXXXBDR001")
    outcome = company_reply(
        warehouse,
        tmp_path / "a.json",
        *((i, "DESDOBRAMENTO", "100,0", "04/03/2024") for i in isins),
    )
    assert sorted(query(warehouse, "FROM splits")["ticker"]) == ["AZUL53", "BPAC11", "ROXO34"]
    assert (outcome.rows_stored, outcome.rows_skipped) == (3, 1)
    assert "events of BRXXXXBDR001 are left out" in outcome.warnings[0]

    paid = {"typeStock": "BDR", "valueCash": "0,5", "quotedPerShares": "1"}
    page = {"page": {"totalRecords": 1}, "results": [paid | {"lastDatePriorEx": "04/03/2024"}]}
    path = tmp_path / "GetListedCashDividends_ROXO.json"
    path.write_text(json.dumps(page))
    load_file(warehouse, path)
    paid = query(warehouse, "SELECT ticker, ex_date, amount FROM dividends").rows()
    assert paid == [("ROXO34", dt.date(2024, 3, 5), 0.5)]
