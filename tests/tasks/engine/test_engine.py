"""The rules that hold for every stage: point in time, rerunnable, and no silent gaps."""

import dataclasses
import datetime as dt
import itertools
from contextlib import contextmanager

import polars as pl
import pytest

from gregas.tasks.engine import catalog
from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.engine.runner import calculate_here, compute
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.published import connect
from tests.support.warehouses import assert_same_results, query, results, run, small_market, store

pytestmark = pytest.mark.usefixtures("calculated_once")

MARKET = small_market(last=dt.date(2022, 2, 4), option_days=30)  # crosses a year and two months
DAYS = MARKET["option_quotes"]["date"].unique().sort().to_list()
BOOK = pl.DataFrame(
    {"portfolio": "book", "ticker": ["AAAA3", "BBBB4", "AAAAC4"], "quantity": [100.0, -50, -100]}
)
# The book is put through every session that has options, and some that have none.
SETTINGS = f"[book]\nreplay_days = {len(DAYS) + 3}\n"
FORECASTS = (
    "option_analytics",
    "garch_fits",
    "garch_vols",
    "option_var",
    "esscher_prices",
    "portfolio_var",
)


def between(first, last, market=MARKET):
    return {
        table: rows.filter(pl.col("date").is_between(first, last)) for table, rows in market.items()
    }


@pytest.fixture(scope="module")
def new_warehouse(tmp_path_factory):
    @contextmanager
    def opened(market=MARKET):
        home = Home.find(tmp_path_factory.mktemp("home"))
        home.settings_file.write_text(SETTINGS)
        with open_warehouse(home) as warehouse:
            store(warehouse, "market", **market, positions=BOOK)
            yield warehouse

    return opened


@pytest.fixture(scope="module")
def backfill(new_warehouse):
    with new_warehouse() as warehouse:
        run(warehouse, DAYS[0], DAYS[-1])
        warehouse.publish()
        return warehouse.home, results(warehouse.connection)


@pytest.fixture
def computed(backfill, home):
    """A warehouse restored from the backfill's snapshot."""
    home.published.write_bytes(backfill[0].published.read_bytes())
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        yield warehouse


def planned(warehouse, **request):
    return {
        each.stage.name: each.cells
        for each in plan(warehouse, Request(DAYS[0], DAYS[-1], **request))
    }


def test_day_by_day_runs_equal_one_backfill(new_warehouse, backfill):
    with new_warehouse(between(dt.date.min, DAYS[-8])) as warehouse:
        run(warehouse, DAYS[0], DAYS[-8])
        for day in DAYS[-7:]:
            store(warehouse, **between(day, day))
            run(warehouse, day, day)
        assert_same_results(results(warehouse.connection), backfill[1])


def test_any_split_by_dates_and_underlyings_equals_one_backfill(new_warehouse, backfill):
    with new_warehouse() as warehouse:
        run(warehouse, DAYS[20], DAYS[-1], underlyings=["BBBB4"])
        run(warehouse, DAYS[7], DAYS[22], stages=["published_var"])
        run(warehouse, DAYS[12], DAYS[-1])
        run(warehouse, DAYS[0], DAYS[11])
        assert_same_results(results(warehouse.connection), backfill[1])


def test_later_data_does_not_move_an_earlier_forecast(new_warehouse, backfill):
    cut = DAYS[20]
    is_later = pl.col("date") > cut
    shocked = {
        table: rows.with_columns(
            pl.when(is_later).then(pl.col(name) * 1.07).otherwise(name).alias(name)
            for name in {"close", "rate"} & set(rows.columns)
        )
        for table, rows in MARKET.items()
    }
    with new_warehouse(shocked) as warehouse, connect(backfill[0]) as original:
        run(warehouse, DAYS[0], DAYS[-1])
        for table in FORECASTS:
            date = "fit_date" if table == "garch_fits" else "date"
            known = f"SELECT COLUMNS(lambda c: c NOT SIMILAR TO '.*(pnl|exception).*') FROM {table}"
            earlier, later = (
                f"{known} WHERE {date} {sign} '{cut}' ORDER BY ALL" for sign in ("<=", ">")
            )
            assert original.sql(earlier).pl().height, table
            assert original.sql(earlier).pl().equals(query(warehouse, earlier)), table
            assert not original.sql(later).pl().equals(query(warehouse, later)), table


def test_running_or_loading_twice_leaves_nothing_to_do(computed):
    store(computed, "market", **MARKET)
    assert planned(computed) == {}


def test_a_correction_recomputes_exactly_what_depends_on_it(computed, new_warehouse):
    day, quotes = DAYS[10], MARKET["option_quotes"]
    is_wrong = (pl.col("date") == day) & (pl.col("underlying") == "BBBB4")
    corrected = quotes.with_columns(pl.col("close") + pl.when(is_wrong).then(0.02).otherwise(0))
    store(computed, "market", option_quotes=corrected)
    computed.publish()
    assert "published_var" in query(computed, "FROM stale_results")["stage"]
    cells = planned(computed)
    assert cells["analytics"].select("key", "date").rows() == [("BBBB4", day)]
    assert sorted(cells["published_var"].select("key", "date").rows()) == [
        ("BBBB4", DAYS[9]),
        ("BBBB4", day),
    ]
    assert "garch_fits" not in cells
    run(computed, DAYS[-1], DAYS[-1])  # any next run will do
    with new_warehouse(MARKET | {"option_quotes": corrected}) as fresh:
        run(fresh, DAYS[0], DAYS[-1])
        assert_same_results(results(computed.connection), results(fresh.connection))


def test_late_and_withdrawn_input_end_as_if_it_had_always_been_so(computed, new_warehouse):
    dividend = pl.DataFrame({"ticker": ["AAAA3"], "ex_date": DAYS[3], "amount": 0.8})
    curve = pl.DataFrame({"date": [DAYS[5]], "curve": "PRE", "business_days": 21, "rate": 0.2})
    is_withdrawn = (pl.col("date") == DAYS[15]) & (pl.col("underlying") == "AAAA3")
    fewer = MARKET | {"option_quotes": MARKET["option_quotes"].filter(~is_withdrawn)}
    store(computed, "market", **fewer)
    store(computed, dividends=dividend, curve_vertices=curve)
    run(computed, DAYS[-1], DAYS[-1])
    with new_warehouse(fewer) as fresh:
        store(fresh, dividends=dividend, curve_vertices=curve)
        run(fresh, DAYS[0], DAYS[-1])
        assert_same_results(results(computed.connection), results(fresh.connection))


def test_a_changed_setting_makes_its_results_stale(backfill, home):
    home.published.write_bytes(backfill[0].published.read_bytes())
    home.settings_file.write_text(f"{SETTINGS}[var]\nconfidences = [0.975]\n")
    with open_warehouse(home) as warehouse:
        assert "analytics" not in planned(warehouse)
        run(warehouse, DAYS[-1], DAYS[-1])
        for table in ("option_var", "var_backtests"):
            assert query(warehouse, f"SELECT DISTINCT confidence FROM {table}").item() == 0.975


def test_force_recomputes_only_what_is_named_and_what_follows(computed):
    cells = planned(computed, underlyings=["AAAA3"], stages=["analytics"], force=True)
    assert list(cells) == ["analytics"]
    assert cells["analytics"]["key"].to_list() == ["AAAA3"] * len(DAYS)
    assert "published_var" in planned(computed)


def test_an_interrupted_backfill_resumes_with_the_next_run(new_warehouse, backfill):
    batches = itertools.count()

    def interrupted(jobs):
        for result in calculate_here(jobs):
            if next(batches) == 5:
                raise KeyboardInterrupt
            yield result

    with new_warehouse() as warehouse:
        with pytest.raises(KeyboardInterrupt):
            compute(warehouse, Request(DAYS[0], DAYS[-1]), interrupted)
        run(warehouse, DAYS[-1], DAYS[-1])
        assert_same_results(results(warehouse.connection), backfill[1])


def test_each_stage_comes_after_those_that_it_reads():
    stages = catalog.stages()
    unwritten = {table for stage in stages.values() for table in stage.writes}
    for stage in stages.values():
        assert not unwritten & {read.table for read in stage.reads(Settings())}, stage.name
        unwritten -= set(stage.writes)


def test_one_bad_underlying_stops_no_other_and_is_retried(computed, backfill, monkeypatch):
    analytics = catalog.stages()["analytics"]

    def faulty(frames, batch, settings):
        if "BBBB4" in batch.keys:
            raise ZeroDivisionError("synthetic fault")
        return analytics.compute(frames, batch, settings)

    with monkeypatch.context() as patch:
        patch.setitem(
            catalog._exported("STAGES"), "analytics", dataclasses.replace(analytics, compute=faulty)
        )
        outcomes = compute(computed, Request(DAYS[0], DAYS[-1], force=True))
    failures = {each.stage: each.failures for each in outcomes}
    assert failures["analytics"] == {"BBBB4": "ZeroDivisionError: synthetic fault"}
    assert failures["published_var"] == {"BBBB4": "an earlier stage failed"}
    assert query(computed, "SELECT DISTINCT underlying FROM option_var").item() == "AAAA3"
    assert "BBBB4" in query(computed, "FROM stale_results WHERE state = 'failed'")["series"]
    run(computed, DAYS[-1], DAYS[-1])
    assert_same_results(results(computed.connection), backfill[1])


def test_pnl_follows_the_contract_through_a_split_and_not_into_a_reused_ticker(warehouse):
    first, second, expiry = DAYS[0], DAYS[1], dt.date(2022, 3, 18)
    store(
        warehouse,
        prices=pl.DataFrame({"date": [first, second], "ticker": "AAAA3", "close": [30.0, 15.0]}),
        splits=pl.DataFrame({"ticker": ["AAAA3"], "ex_date": second, "factor": 2.0}),
        curve_vertices=MARKET["curve_vertices"],
        option_quotes=pl.DataFrame(
            [
                (first, "SPLIT", expiry, 30.0, 2.0),
                (second, "SPLIT", expiry, 15.0, 1.05),
                (first, "REUSED", expiry, 30.0, 2.0),
                (second, "REUSED", dt.date(2023, 3, 17), 15.0, 3.0),
            ],
            schema=["date", "ticker", "expiry", "strike", "close"],
            orient="row",
        ).with_columns(underlying=pl.lit("AAAA3"), type=pl.lit("call")),
    )
    run(warehouse, stages=["published_var"])
    rows = query(
        warehouse,
        "SELECT DISTINCT date, ticker, pnl, pnl_status, status FROM option_var "
        "WHERE side = 'short' AND vol_source = 'garch' ORDER BY ALL",
    )
    assert rows.select("pnl", "pnl_status").rows() == [
        *((None, "no_quote"), (-0.1, "ok"), (None, "pending"), (None, "pending"))
    ]
    assert set(rows["status"]) == {"no_garch_vol"}
    assert set(query(warehouse, "FROM garch_vols")["status"]) == {"short_history"}


def test_a_run_with_no_dates_takes_in_older_history_that_the_user_loads(computed):
    earlier = small_market(["CCCC3"], last=dt.date(2019, 3, 29), option_days=2, history=1)
    store(computed, **earlier)
    run(computed, stages=["analytics"])
    assert query(computed, "SELECT min(date) FROM option_analytics").item() == dt.date(2019, 3, 28)


def test_mistaken_requests_are_named(computed):
    with pytest.raises(GregasError, match=r"Unknown underlying 'AAAA4'\. Nearest: AAAA3"):
        run(computed, underlyings=["AAAA4"])
    with pytest.raises(GregasError, match=r"Unknown stage 'analytic'\. Nearest: analytics"):
        Request(stages=["analytic"])
    with pytest.raises(GregasError, match="is after the last"):
        Request(DAYS[1], DAYS[0])
