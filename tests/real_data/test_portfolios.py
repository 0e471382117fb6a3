"""The documented book, and those in tests/books that once showed faults, on the real history."""

import datetime as dt
from pathlib import Path

import polars as pl
import pytest

from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.warehouses import query, run, store

approx = pytest.approx

EXAMPLE = Path(__file__).parents[2] / "docs" / "example-book.csv"
BOOKS = Path(__file__).parents[1] / "books"
DOCUMENTED = pl.col("portfolio").is_in(["covered call", "put spread", "straddle"])
IS_REPRICED = ~pl.col("method").str.starts_with("delta")
FIGURES = ["var", "expected_shortfall"]
EVE = dt.date(2022, 8, 18)
ASSIGNED, EXPIRY, LAST = dt.date(2022, 7, 15), dt.date(2022, 8, 19), dt.date(2022, 8, 26)


@pytest.fixture(scope="module")
def real_home(real_history, tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("real-book"))
    home.published.write_bytes(real_history.published.read_bytes())
    home.settings_file.write_text("[book]\nreplay_days = 30\n")
    with open_warehouse(home) as warehouse:
        for path in (EXAMPLE, *sorted(BOOKS.glob("*.csv"))):
            assert load_file(warehouse, path).outcome == "loaded"
        store(
            warehouse,
            positions=book(("doubtful", "PETRH296", 1, EVE), ("doubtful", "NONE3", 1, EVE)),
        )
        run(warehouse, dt.date(2022, 1, 3), stages=["portfolio_var"])
        warehouse.publish()
    return home


@pytest.fixture(scope="module")
def ask(real_home):
    with open_warehouse(real_home) as warehouse:
        names = query(warehouse, "SHOW TABLES")["name"].to_list()
        names = [
            it for it in names if it.startswith(("portfolio_", "hypothetical_", "var_backtests"))
        ]
        found = {name: query(warehouse, f"FROM {name}") for name in names}
    return lambda table, *rules, **where: found[table].filter(pl.lit(True), *rules, **where)


def calibrated(ask, portfolio, **where):
    rows = ask("portfolio_var", portfolio=portfolio, method="calibrated", confidence=0.99, **where)
    return rows.sort("date")


def test_every_day_held_has_all_six_methods(ask):
    rows = ask("portfolio_var", DOCUMENTED)
    assert rows.select("value", *FIGURES).null_count().row(0) == (0, 0, 0)
    assert rows["method"].n_unique() == 6
    days = rows.group_by("portfolio").agg(pl.n_unique("date"))
    # The straddle twice expires two sessions before it is rolled.
    assert dict(days.rows()) == {"covered call": 165, "put spread": 165, "straddle": 163}


def test_the_dividend_of_august_2022_is_no_loss(ask):
    legs = ask("portfolio_positions", portfolio="covered call", date=dt.date(2022, 8, 11))
    assert legs.filter(type="share")["pnl"].item() == approx(1e4 * (31.71 + 6.732 - 36.25), abs=1)
    assert 0 < legs["pnl"].sum() < 0.01 * legs["value"].sum()


def test_calibrated_passes_its_backtest(ask):
    rows = ask("var_backtests", DOCUMENTED, scope="portfolio", method="calibrated")
    assert rows.height == 9
    assert set(rows["verdict"]) == {"consistent"}


def test_the_same_holding_has_one_figure_whatever_came_before(ask):
    figures = [
        ask("portfolio_var", portfolio=name, date=LAST).sort("method", "vol_source", "confidence")
        for name in ("fresh", "was_flat", "was_roll")
    ]
    assert figures[0][FIGURES].rows() == figures[1][FIGURES].rows() == figures[2][FIGURES].rows()
    # 334,000 reais of a share whose volatility is near 40%.
    assert 15_000 < calibrated(ask, "fresh")["var"].item() < 30_000


def test_futures_that_offset_have_no_risk(ask):
    rows = ask("portfolio_var", IS_REPRICED, pl.col("date") < LAST, portfolio="was_flat")
    assert rows["date"].n_unique() == 164
    assert rows["expected_shortfall"].max() < 1e-6


@pytest.mark.parametrize("name", ["vertical25", "vertical"])
def test_a_bought_spread_cannot_lose_more_than_it_is_worth(ask, name):
    rows = ask("portfolio_var", IS_REPRICED, pl.col("date") < EXPIRY, portfolio=name)
    assert rows["date"].n_unique() == 44
    assert (rows["var"] <= rows["expected_shortfall"] + 1e-9).all()
    assert (rows["expected_shortfall"] <= rows["value"] + 1e-9).all()
    stress = ask("portfolio_stress", portfolio=name).join(rows, on="date")
    assert (-stress["pnl"] <= stress["value"] + 1e-9).all()


def test_a_bought_butterfly_is_worth_something_and_risks_no_more(ask):
    rows = ask("portfolio_var", IS_REPRICED, pl.col("date") < EXPIRY, portfolio="butterfly")
    assert rows["value"].min() >= 0
    assert (rows["expected_shortfall"] <= rows["value"] + 1e-9).all()


def test_an_index_box_is_a_bond(ask):
    legs = ask("portfolio_positions", portfolio="ibovbox", status="ok")
    days = legs.group_by("date").agg(
        pl.sum("value", "cash_delta", "dv01"), pl.first("rate", "years")
    )
    assert days["value"].to_list() == approx(
        (20_000 / (1 + days["rate"]) ** days["years"]).to_list()
    )
    assert days["cash_delta"].abs().max() < 1e-6
    bond = -days["value"] * days["years"] / (1 + days["rate"]) * 1e-4
    assert days["dv01"].to_list() == approx(bond.to_list())
    assert calibrated(ask, "ibovbox")["expected_shortfall"].max() < 10


def test_a_box_loses_nothing_under_stress(ask):
    rows = ask("portfolio_stress", portfolio="box")
    assert rows.filter(date=dt.date(2022, 8, 8)).height == 35
    assert rows["pnl"].abs().max() < 1e-6


def test_a_conversion_is_flat_after_delivery(ask):
    rows = ask("portfolio_var", pl.col("date") >= EXPIRY, portfolio="conversion")
    assert rows["date"].n_unique() == 6
    assert rows["expected_shortfall"].max() == 0
    eve, *after = calibrated(ask, "conversion").tail(7).rows(named=True)
    assert eve["var"] < 0.01 * eve["value"]
    assert [each["value"] for each in after] == approx([eve["value"] + eve["pnl"]] * 6)
    assert ask("portfolio_positions", portfolio="conversion", date=LAST)["ticker"].item() == "CAIXA"


def test_every_caveat_shows(ask):
    # PETR4's options cover a third of the window. A new book needs no past of its own.
    assert calibrated(ask, "new_covered")["caveats"].item() == "vol_changes_imputed"
    listed = calibrated(ask, "doubtful", date=EVE)["caveats"].item()
    assert listed == "partial, not_yet_quoted, vol_changes_imputed, delivery_due"


def test_short_puts_in_the_money_become_shares_with_warning(ask, real_home):
    shares = Client(real_home).risk(add={"PETR4": 10_000}, portfolio="fresh", date=ASSIGNED).var
    expected = shares.filter(method="calibrated", confidence=0.99)["var"].item()
    assert calibrated(ask, "assigned", date=ASSIGNED)["var"].item() == approx(expected)
    due = ask("portfolio_deliveries", portfolio="assigned").sort("date")
    assert due.select("business_days", "shares").rows()[-1] == (1, 10_000)


def test_di1_cash_and_a_series_that_never_traded_are_all_valued(ask):
    names = pl.col("portfolio").is_in(["di1", "cash", "never"])
    rows = ask("portfolio_var", names)
    assert rows.height == 3 * 5 * 30
    assert not rows["is_partial"].any()
    assert rows.select("value", *FIGURES).null_count().row(0) == (0, 0, 0)
    shares, cash = calibrated(ask, "fresh"), calibrated(ask, "cash", date=LAST)
    assert cash.select("value", "var").row(0) == (shares["value"][0] + 50_000, shares["var"][0])
    future = ask("portfolio_positions", ticker="DI1F23", date=LAST).row(0, named=True)
    assert future["dv01"] == approx(10 * future["mark"] * 87 / 252 / 1.137 * 1e-4, rel=0.002)
    assert 0.1 < ask("portfolio_positions", ticker="PETRL999", date=LAST)["mark"].item() < 3


def test_the_worst_day_of_a_share_is_named_by_its_date(ask):
    worst = ask("portfolio_historical_stress", portfolio="fresh", span="day", rank=1)
    # PETR4 closed at 22.83 and then at 16.05.
    assert worst["last_date"].item() == dt.date(2020, 3, 9)
    value = calibrated(ask, "fresh")["value"].item()
    assert worst["pnl"].item() == approx(value * (16.05 / 22.83 - 1))


def test_a_book_of_one_day_has_a_hypothetical_backtest_and_no_real_one(ask):
    assert set(ask("hypothetical_backtests", portfolio="new_covered")["observations"]) == {30}
    assert set(ask("var_backtests", portfolio="new_covered")["observations"]) == {0}


def test_what_if_gives_the_stored_figures(ask, real_home):
    day, key = dt.date(2022, 7, 29), ["portfolio", "method", "vol_source", "confidence"]
    found = Client(real_home).risk(BOOKS / "strategies.csv", date=day, with_history=False).var
    both = found.join(ask("portfolio_var", date=day), on=key)
    assert both.height == found.height == 19 * 30  # of the 20 dated by then, one is flat
    for name in ("value", *FIGURES):
        assert both[name].to_list() == approx(both[f"{name}_right"].to_list(), rel=1e-12, abs=1e-8)
