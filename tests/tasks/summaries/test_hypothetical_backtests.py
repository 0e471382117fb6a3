"""The replay grows by a day, and still equals a fresh one. The market is synthetic."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.summaries import hypothetical_backtests
from tests.support.portfolios import book
from tests.support.warehouses import query, run, small_market, store

MARKET = small_market(("AAAA3",), dt.date(2022, 2, 4), option_days=9, history=150)
DAYS = MARKET["option_quotes"]["date"].unique().sort().to_list()
SETTINGS = (
    "[garch]\nmin_returns = 100\n[scenarios]\nwindow = 45\nmin_scenarios = 20\n"
    "[var]\nconfidences = [0.95]\n[book]\nreplay_days = 6\nlong_horizons = [3]\n"
)
BOOK = book(
    ("covered", "AAAA3", 100, DAYS[2]),
    ("covered", "AAAAC4", -100, DAYS[2]),
    ("traded", "AAAA3", 100, DAYS[2]),
    ("traded", "AAAA3", 300, DAYS[-1]),
)
TABLES = (
    "hypothetical_var",
    "hypothetical_backtests",
    "portfolio_horizon_var",
    "horizon_backtests",
)


def run_to(warehouse, end):
    store(warehouse, **{name: rows.filter(pl.col("date") <= end) for name, rows in MARKET.items()})
    run(warehouse, DAYS[0], end, stages=["portfolio_var", "portfolio_outcomes"])
    return {name: query(warehouse, f"FROM {name} ORDER BY ALL") for name in TABLES}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The tables and the replayed days of a daily run, of a backfill and after a correction."""
    found, replayed, replay = {}, {}, hypothetical_backtests.replay

    def counted(shapes, data, past, rules, days):
        replayed.update(dict.fromkeys(shapes["portfolio"], days.size))
        return replay(shapes, data, past, rules, days)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hypothetical_backtests, "replay", counted)
        for name, ends in {"daily": DAYS[-2:], "backfill": DAYS[-1:]}.items():
            home = Home.find(tmp_path_factory.mktemp(name))
            home.settings_file.write_text(SETTINGS)
            with open_warehouse(home) as warehouse:
                store(warehouse, positions=BOOK)
                found[name] = [run_to(warehouse, end) for end in ends][-1], dict(replayed)
                if name == "daily":
                    old = MARKET["curve_vertices"].tail(20).head(1).with_columns(rate=0.11)
                    store(warehouse, curve_vertices=old)
                    run(warehouse, DAYS[0], DAYS[-1], stages=["portfolio_var"])
                    found["corrected"] = None, dict(replayed)
    return found


def test_only_a_changed_book_or_past_is_replayed_whole(runs):
    assert runs["daily"][1] == {"covered": 1, "traded": 6}
    assert runs["corrected"][1] == runs["backfill"][1] == {"covered": 6, "traded": 6}


@pytest.mark.parametrize("table", TABLES)
def test_daily_runs_equal_a_backfill(runs, table):
    daily, backfill = (runs[name][0][table] for name in ("daily", "backfill"))
    assert daily.height
    assert_frame_equal(daily, backfill, check_exact=True)


def test_the_shape_is_that_of_the_last_change(runs):
    tested = runs["daily"][0]["hypothetical_backtests"]
    assert tested.select("portfolio", "as_of", "shape_date", "observations").rows() == [
        ("covered", DAYS[-1], DAYS[2], 6),
        ("traded", DAYS[-1], DAYS[-1], 6),
    ]


def test_a_long_horizon_meets_what_the_holding_then_made(runs):
    tables, closes = runs["daily"][0], dict(MARKET["prices"].select("date", "close").rows())
    rows = tables["portfolio_horizon_var"].filter(portfolio="traded")
    gains = [
        100 * (closes[end] - closes[day]) for day, end in zip(DAYS[2:-3], DAYS[5:], strict=True)
    ]
    assert rows["pnl"].to_list() == pytest.approx([*gains, None, None, None])
    assert rows["pnl_status"].to_list() == ["ok"] * 4 + ["pending"] * 3
    tested = tables["horizon_backtests"].filter(portfolio="traded")
    assert tested.select("first_date", "last_date", "observations").row(0) == (DAYS[2], DAYS[5], 2)
