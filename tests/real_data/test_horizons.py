"""Expiries inside a horizon, an election, payouts, baskets and strikes, on B3's own data."""

import datetime as dt
from pathlib import Path

import polars as pl
import pytest

from gregas.tasks.home import Home
from gregas.tasks.loading.loader import files_in, load_file
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.warehouses import query, run, store

approx = pytest.approx

BOOKS = Path(__file__).parents[1] / "books" / "market"
THURSDAY, FRIDAY, MONDAY = dt.date(2026, 2, 26), dt.date(2026, 2, 27), dt.date(2026, 3, 2)
ELECTION_EVE, AFTER_DIVIDEND = dt.date(2022, 10, 28), dt.date(2022, 8, 15)
TABLES = ("var", "positions", "horizon_var")


def new_home(factory):
    home = Home.find(factory.mktemp("horizons"))
    home.settings_file.write_text(
        "[var]\nconfidences = [0.99]\n[book]\nreplay_days = 0\nlong_horizons = [10]\n"
    )
    return home


def load(warehouse, paths):
    for path in paths:
        assert load_file(warehouse, path).outcome == "loaded"


def results(warehouse):
    found = {name: query(warehouse, f"FROM portfolio_{name}") for name in TABLES}
    found["var"] = found["var"].filter(method="calibrated")
    return lambda table, portfolio, date: found[table].filter(portfolio=portfolio, date=date)


@pytest.fixture(scope="module")
def market(shared_data, tmp_path_factory):
    files = files_in([shared_data / "b3-market"])
    recent = [it for it in files if "COTAHIST" not in it.name or "2026" in it.name]
    with open_warehouse(new_home(tmp_path_factory)) as warehouse:
        load(warehouse, [*recent, *sorted(BOOKS.iterdir())])
        store(warehouse, positions=book(*(("fund", it, 100, FRIDAY) for it in ("PETR4", "HGLG11"))))
        run(warehouse, THURSDAY, MONDAY, stages=["portfolio_var"])
        return results(warehouse)


@pytest.fixture(scope="module")
def history(shared_data, tmp_path_factory):
    with open_warehouse(new_home(tmp_path_factory)) as warehouse:
        load(warehouse, files_in([shared_data / "b3-history", shared_data / "b3-later"]))
        straddle = query(
            warehouse,
            "SELECT arg_min(ticker, abs(strike - 114500)) AS ticker FROM option_quotes "
            "WHERE date = ? AND expiry = '2022-11-16' AND underlying = 'IBOV' GROUP BY type",
            ELECTION_EVE,
        )["ticker"]
        untraded, strike = query(
            warehouse,
            "SELECT ticker, arg_max(strike, date) FROM option_quotes WHERE underlying = 'PETR4' "
            "AND expiry = '2022-09-16' GROUP BY ticker HAVING max(date) = '2022-08-11' "
            "ORDER BY 2 DESC",
        ).row(0)
        held = [("straddle", ticker, 1, ELECTION_EVE) for ticker in straddle]
        closed = ("untraded", untraded, 0, AFTER_DIVIDEND + dt.timedelta(1))
        store(warehouse, positions=book(*held, ("untraded", untraded, 1, AFTER_DIVIDEND), closed))
        run(warehouse, AFTER_DIVIDEND, AFTER_DIVIDEND, stages=["portfolio_positions"])
        run(warehouse, ELECTION_EVE, ELECTION_EVE, stages=["portfolio_var"])
        return results(warehouse), strike


def test_puts_that_expire_tomorrow_protect_shares_for_a_day_and_not_for_ten(market):
    def figure(table, portfolio):
        return market(table, portfolio, THURSDAY)["var"].item()

    protected = "shares + put expiring tomorrow"
    assert figure("var", protected) < figure("var", "shares only") / 3
    # A separate simulation gave 539,000, where the shares alone had 634,000.
    assert figure("horizon_var", protected) == approx(539_000, rel=0.1)
    share = figure("horizon_var", protected) / figure("horizon_var", "shares only")
    assert share == approx(539 / 634, abs=0.05)


def test_calls_that_expire_tomorrow_far_from_the_money_risk_little_in_ten_sessions(market):
    short = market("horizon_var", "short call expiring tomorrow", THURSDAY)["var"].item()
    assert short < 0.02 * market("horizon_var", "short shares only", THURSDAY)["var"].item()


def test_results_that_options_price_are_flagged_while_their_date_is_not_given(market):
    assert "priced_jump" in market("var", "shares only", MONDAY)["caveats"].item()


def test_a_real_estate_fund_s_payout_leaves_the_rest_s_profit(market):
    day = market("var", "fund", FRIDAY).row(0, named=True)
    assert (day["pnl_status"], day["without_pnl"]) == ("partial", "HGLG11 (100)")
    assert day["pnl"] == approx(100 * (41.13 - 39.33))
    assert day["is_exception"] is None


@pytest.mark.parametrize("portfolio", ["by ticker", "by terms"])
def test_an_option_on_a_basket_is_named_and_left_out(market, portfolio):
    rows = market("positions", portfolio, MONDAY)
    assert rows.select("status", "is_valued", "mark").rows() == [("on_basket", False, None)]


def test_an_election_is_in_a_straddle_s_figure(history):
    day = history[0]("var", "straddle", ELECTION_EVE).row(0, named=True)
    assert "known_event" in day["caveats"]
    assert -day["pnl"] > 0
    assert day["is_exception"] is False


def test_an_untraded_strike_falls_by_what_the_traded_ones_did(history):
    found, before = history
    strike = found("positions", "untraded", AFTER_DIVIDEND).select(pl.col("strike")).item()
    assert before - strike == approx(6.67)
