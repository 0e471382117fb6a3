"""Proxies, lags, reversion and stale volatilities. All data is synthetic."""

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors import MarketHistory
from gregas.quant.measures import Book
from gregas.quant.measures.var import forecast_risk
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks import Exposure
from gregas.quant.shocks.rescaled import Scenarios
from gregas.quant.shocks.volatility import Response, ewma_ratios, filtered_vols, reversion
from tests.support.snapshots import DAYS, PAST, PRICES, RULES, TODAY, WINDOW, valued

approx = pytest.approx


def history_with(*newcomers):
    """Each has only AAAA3's last few returns."""
    young = [
        PRICES.filter(ticker="AAAA3").tail(3).with_columns(ticker=pl.lit(it)) for it in newcomers
    ]
    return MarketHistory(PAST._replace(returns=pl.concat([PRICES, *young])), DAYS[0], TODAY)


def spot(history, name, proxy=None, date=TODAY, lag=0):
    move = Scenarios(history, date, WINDOW, True, lag).spot(Exposure(name, DAYS[:0], proxy=proxy))
    return move.values[:, 0], move.caveats


def test_the_filter_is_a_gjr_recursion():
    returns, variance, expected = np.random.default_rng(1).normal(0, 0.02, 400), 4e-4, [4e-4]
    for each in returns:
        variance = 0.03 * 4e-4 + (0.03 + 0.1 * (each < 0)) * each**2 + 0.89 * variance
        expected.append(variance)
    assert filtered_vols(returns, 4e-4, Response(0.03, 0.1, 0.89)) ** 2 == approx(expected)


@pytest.mark.parametrize("shift", [0.5, 2.0])
def test_volatility_arrives_where_a_lasting_shift_has_taken_it(shift):
    sizes = np.repeat([0.01, 0.01 * shift], [320, 180])
    moves = sizes * np.resize([1, -1], sizes.size)
    index = Response(0.03, 0.1, 0.89, has_regimes=True)
    assert filtered_vols(moves, (moves**2).mean(), index)[-1] == approx(sizes[-1], rel=0.05)
    assert ewma_ratios(moves, 0.92)[300] == approx(shift, rel=0.05)


def test_a_level_is_expected_back_only_if_it_has_come_back_before():
    noise = np.random.default_rng(2).normal(0, 0.05, (500, 1))
    noise[-1] = 0.3
    assert -0.3 < reversion(np.diff(noise, axis=0))[-1, 0] < -0.2
    assert abs(reversion(noise)[-1, 0]) < 0.02


@pytest.mark.parametrize(
    ("name", "declared", "leader", "beta"),
    [
        ("AAAA4", None, "AAAA3", 1.0),
        ("BOVA11", None, "IBOV", 1.0),
        ("LFTS11", None, "IBOV", 0.0),
        ("NEWW3", ("AAAA3", 1.0), "AAAA3", 1.0),
        ("AAAA4", ("IBOV", -2.0), "IBOV", -2.0),
        ("NEWW3", ("CDI", 1.0), "IBOV", 0.0),
    ],
)
def test_a_ticker_with_no_history_follows_its_proxy(name, declared, leader, beta):
    history = history_with()
    (own, caveats), (led, _) = spot(history, name, declared), spot(history, leader)
    assert caveats == BITS["proxied"]
    assert 0 < (own - beta * led).std() < 0.35 * led.std()


def test_a_proxy_yields_to_a_history_of_its_own_and_an_unknown_one_to_the_index():
    history = history_with("NEWW3")
    assert spot(history, "AAAA3", ("IBOV", 3.0))[0] == approx(spot(history, "AAAA3")[0])
    assert spot(history, "NEWW3", ("NOPE3", 1.0))[1] == BITS["borrowed_from_index"]


def test_a_filled_day_keeps_its_scenario_overnight():
    history = history_with()
    before, today = (spot(history, "NEWW3", date=day)[0] for day in DAYS[-3:-1])
    assert np.corrcoef(before[1:], today[:-1])[0, 1] > 0.99


def test_a_lag_gives_the_window_of_the_day_before_at_todays_volatility():
    history = history_with()
    assert spot(history, "AAAA3", lag=1)[0][100:] == approx(
        spot(history, "AAAA3")[0][99:-1], abs=5e-4
    )
    positions, lagged = valued({"AAAA3": 100}), RULES.risk._replace(vol_lag=1, window_lag=1)
    earlier = valued({"AAAA3": 100}, date=DAYS[-3].item())
    shares = [
        forecast_risk(rows, PAST, rules)
        .portfolios.filter(method="calibrated")
        .select(pl.col("var") / pl.col("value"))["var"]
        .to_list()
        for rows, rules in ((positions, lagged), (earlier, RULES.risk))
    ]
    assert shares[0] == approx(shares[1])


def test_a_garch_volatility_that_is_not_the_days_has_a_caveat():
    vols = PAST.garch_vols.with_columns(vol=pl.when(pl.col("date") < TODAY).then("vol"))
    book = Book(valued({"AAAA3": 100}), PAST._replace(garch_vols=vols), RULES)
    rows = book.forecasts.portfolios.filter(confidence=0.99)
    assert set(rows.filter(method="delta")["caveats"]) == {"stale_vol"}
    assert rows.filter(method="filtered_historical")["caveats"].item() == "garch_replaced"
    assert rows.filter(method="calibrated")["status"].item() == "ok"
