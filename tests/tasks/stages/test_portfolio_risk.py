"""The six methods for portfolios, against the single-option tables and hand calculations."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest

from gregas.quant.surface.surface import smiles_of
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import N, book, bs, frame
from tests.support.warehouses import assert_same_results, query, results, run, small_market, store

approx = pytest.approx

MARKET = small_market(last=dt.date(2022, 2, 4), option_days=12, history=150)
DAYS = MARKET["option_quotes"]["date"].unique().sort().to_list()
SETTINGS = "[garch]\nmin_returns = 100\n[scenarios]\nwindow = 45\nmin_scenarios = 20\n"
LEVELS = "[var]\nconfidences = [0.9, 0.95, 0.99]\nmin_trades = 0\n[book]\nreplay_days = 3\n"
CALL, PUT, HIGH_CALL = "AAAAC4", "AAAAO4", "AAAAC6"
BOOK = book(
    ("long call", CALL, 1),
    ("short put", PUT, -1),
    ("pair", CALL, 300),
    ("pair", PUT, -200),
    ("straddle", CALL, 1),
    ("straddle", PUT, 1),
    ("conversion", "AAAA3", 100),
    ("conversion", CALL, -100),
    ("conversion", PUT, 100),
    ("shares", "AAAA3", 100, DAYS[0]),
    ("shares", "BBBB4", -50, DAYS[0]),
    ("rolled", CALL, 10, DAYS[1]),
    ("rolled", "BBBB4", 10, DAYS[1]),
    ("rolled", HIGH_CALL, -10, DAYS[6]),
)
KEY = ["date", "method", "vol_source", "confidence"]


def new_home(factory, settings=""):
    home = Home.find(factory.mktemp("book"))
    home.settings_file.write_text(SETTINGS + LEVELS + settings)
    return home


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    with open_warehouse(new_home(tmp_path_factory)) as warehouse:
        store(warehouse, **MARKET, positions=BOOK)
        run(warehouse, DAYS[0], stages=["portfolio_var", "published_var", "model_var"])
        tables = (
            *("portfolio_var", "portfolio_positions", "portfolio_contributions"),
            *("portfolio_stress", "option_var", "option_marks", "risk_factors", "var_backtests"),
        )
        found = {name: query(warehouse, f"FROM {name} ORDER BY ALL") for name in tables}
    return lambda table, **where: found[table].filter(pl.lit(True), **where)


def repriced(leg, growth, sessions=0, vol_shock=0.0):
    left = leg["years"] - sessions / 252
    spot = leg["spot"] * growth * math.exp(-leg["dividend_yield"] * left)
    return bs(leg["type"], spot, leg["strike"], left, leg["vol"] + vol_shock)


def moved_vol(leg, growth):
    """Today's volatility of the strike that is as many deviations from the forward."""
    share = 1 - 1 / 252 / leg["years"]
    forward = leg["spot"] * growth * (leg["forward"] / leg["spot"]) ** share
    strike = leg["forward"] * (leg["strike"] / forward) ** (1 / math.sqrt(share))
    return smiles_of(pl.DataFrame([leg])).vol(strike).item()


def traded_day(ask, portfolio):
    return ask("portfolio_var", portfolio=portfolio, marked_to_model=0)["date"].min()


@pytest.mark.parametrize(
    ("portfolio", "ticker", "side"), [("long call", CALL, "long"), ("short put", PUT, "short")]
)
def test_a_book_of_one_option_has_that_options_published_var(ask, portfolio, ticker, side):
    both = ask("portfolio_var", portfolio=portfolio).join(
        ask("option_var", ticker=ticker, side=side), on=KEY
    )
    both = both.filter(pl.col("method").str.starts_with("delta"))
    assert both["method"].n_unique() == 3
    assert both["var"].to_list() == approx(both["var_right"].to_list())
    traded = both.drop_nulls("pnl_right")
    assert traded["last_trade_pnl"].to_list() == approx(traded["pnl_right"].to_list())


def test_marks_and_greeks_are_the_surfaces(ask):
    both = ask("portfolio_positions").join(ask("option_marks"), on=["date", "ticker", "expiry"])
    assert both.height > 50
    for name in ("mark", "forward", "delta", "gamma", "vega", "theta"):
        assert both[name].to_list() == approx(both[f"{name}_right"].to_list(), rel=1e-9)


def test_the_published_methods_add_their_positions_up(ask):
    both = (
        ask("portfolio_var", portfolio="pair")
        .join(ask("option_var", ticker=CALL, side="long").select(*KEY, call="var"), on=KEY)
        .join(ask("option_var", ticker=PUT, side="short").select(*KEY, put="var"), on=KEY)
        .filter(pl.col("method").str.starts_with("delta"))
    )
    assert both.height > 100
    assert both["var"].to_list() == approx((300 * both["call"] + 200 * both["put"]).to_list())


def test_delta_var_and_shortfall_of_shares_are_the_normal_ones(ask):
    legs = ask("portfolio_positions", portfolio="shares", date=DAYS[3])
    deviation = (legs["value"].abs() * legs["garch_vol"]).sum() / math.sqrt(252)
    row = ask(
        "portfolio_var", portfolio="shares", date=DAYS[3], method="delta", vol_source="garch"
    ).filter(confidence=0.99)
    z = N.inv_cdf(0.99)
    assert row["var"].item() == approx(z * deviation)
    assert row["expected_shortfall"].item() == approx(N.pdf(z) / 0.01 * deviation)


def test_scenarios_take_the_same_dates_for_every_underlying(ask):
    day = DAYS[-1]
    legs = ask("portfolio_positions", portfolio="shares", date=day)
    returns = ask("risk_factors").pivot("underlying", index="date", values="standardised_return")
    returns = returns.sort("date").tail(45).drop_nulls()
    losses = sum(
        -value * np.expm1(returns[name].to_numpy() * vol / math.sqrt(252))
        for name, value, vol in legs.select("ticker", "value", "garch_vol").rows()
    )
    tail = np.sort(losses)[-int(0.1 * (len(losses) + 1)) :]
    rows = ask("portfolio_var", portfolio="shares", date=day, method="filtered_historical")
    assert tail.size > 1
    assert rows.select("var", "expected_shortfall").row(0) == approx((tail[0], tail.mean()))
    assert rows["status"].to_list() == ["ok", "ok", "too_few_scenarios"]
    calibrated = ask("portfolio_var", portfolio="shares", date=day, method="calibrated")
    assert calibrated["status"].to_list() == ["ok"] * 2 + ["no_scenarios"]


def test_a_hedge_nets_when_repriced_and_not_as_published(ask):
    day = traded_day(ask, "conversion")
    rows = ask("portfolio_var", portfolio="conversion", date=day, vol_source="implied")
    var = dict(rows.filter(confidence=0.95).select("method", "var").rows())
    assert (
        max(var["full_revaluation"], var["filtered_historical"], var["calibrated"])
        < 0.02 * var["delta"]
    )


def test_a_long_straddle_loses_most_when_little_happens(ask):
    day = traded_day(ask, "straddle")
    legs = ask("portfolio_positions", portfolio="straddle", date=day).rows(named=True)
    move = N.inv_cdf(0.99) * legs[0]["garch_vol"] / math.sqrt(252)
    losses = [
        sum(
            leg["mark"] - repriced(leg | {"vol": moved_vol(leg, growth)}, growth, 1) for leg in legs
        )
        for growth in np.linspace(1 - move, 1 + move, 201)
    ]
    assert 0 < np.argmax(losses) < 200
    rows = ask("portfolio_var", portfolio="straddle", date=day, method="full_revaluation")
    var = rows.filter(vol_source="garch", confidence=0.99)["var"].item()
    assert var == approx(max(losses), rel=0.005)


def test_the_stress_grid_reprices_at_once(ask):
    legs = ask("portfolio_positions", portfolio="pair", date=DAYS[2]).rows(named=True)
    grid = ask("portfolio_stress", portfolio="pair", date=DAYS[2])
    assert grid.height == 35
    for spot, vol, pnl in grid.select("spot_shock", "vol_shock", "pnl").rows():
        value = sum(leg["quantity"] * repriced(leg, 1 + spot, vol_shock=vol) for leg in legs)
        assert pnl == approx(value - sum(leg["value"] for leg in legs), abs=1e-7)


def test_every_portfolio_is_backtested(ask):
    series = ["portfolio", *KEY[1:]]
    counted = ask("portfolio_var", is_partial=False).drop_nulls("is_exception").group_by(series)
    expected = counted.agg(observations=pl.len(), exceptions=pl.sum("is_exception")).sort(series)
    tested = ask("var_backtests", scope="portfolio").select(expected.columns).sort(series)
    assert tested.rows() == expected.rows()


def test_successive_runs_equal_one_backfill_through_events_at_a_longer_horizon(tmp_path_factory):
    events = {
        "dividends": frame("ticker ex_date amount", [("AAAA3", DAYS[-2], 0.5)]),
        "splits": frame("ticker ex_date factor", [("BBBB4", DAYS[-1], 1.1)]),
    }
    found = []
    for ends in ([DAYS[-1]], (DAYS[-3], DAYS[-1])):
        with open_warehouse(new_home(tmp_path_factory, "horizon_days = 2\n")) as warehouse:
            store(warehouse, **events, positions=BOOK.filter(portfolio="rolled"))
            for end in ends:
                known = {name: rows.filter(pl.col("date") <= end) for name, rows in MARKET.items()}
                store(warehouse, **known)
                run(warehouse, DAYS[0], end, stages=["portfolio_var"])
            found.append(results(warehouse.connection))
    assert_same_results(*found)
    assert found[0]["portfolio_var"]["horizon_days"].unique().to_list() == [2]
