"""The portfolio functions of format 8, by their released names, on synthetic data."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtri

from gregas.quant import book_holdings, book_marks, book_positions, book_risk
from gregas.quant.book_calibration import corrected as calibrate_forecasts
from gregas.quant.chain import option_analytics
from gregas.quant.corporate_events import corporate_events
from gregas.quant.markets import B3
from tests.support.portfolios import N, book, closes, february, flat_curve, frame, quotes

LEVELS = (0.95, 0.99)


def forecasts(pnl, largest_loss=None):
    """Normal forecasts of unit deviation."""
    days = B3.shift(dt.date(2005, 1, 3), np.arange(len(pnl)))
    return pl.concat(
        pl.DataFrame({"date": days, "pnl": pnl}).with_columns(
            portfolio=pl.lit("synthetic"),
            method=pl.lit("calibrated"),
            status=pl.lit("ok"),
            confidence=level,
            var=ndtri(level),
            expected_shortfall=ndtri(level) * 1.2,
            largest_loss=pl.lit(largest_loss, pl.Float64),
        )
        for level in LEVELS
    )


def correct(rows, horizon=1):
    return calibrate_forecasts(rows, rows, B3, 250, horizon).sort("confidence", "date")


@pytest.mark.parametrize("deviation", [0.9, 1.25])
def test_a_wrong_scale_is_corrected(deviation):
    rows = forecasts(deviation * np.random.default_rng(3).standard_normal(4000))
    for level in LEVELS:
        own = correct(rows).filter(confidence=level)
        before = (-own["pnl"] > ndtri(level)).mean()
        assert abs(own["is_exception"].mean() - (1 - level)) < abs(before - (1 - level)) / 2


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_loss_counts_from_when_it_is_known_until_the_window_ends(horizon):
    calm = np.zeros(400)
    shocked = calm.copy()
    shocked[50 : 50 + horizon] = -30
    calm_var, shocked_var = (
        correct(forecasts(pnl), horizon).filter(confidence=0.99)["var"] for pnl in (calm, shocked)
    )
    moved = np.flatnonzero((shocked_var != calm_var).to_numpy())
    assert 50 + horizon <= moved[0] < 50 + 2 * horizon
    assert moved[-1] == moved[0] - horizon + 250
    assert (shocked_var >= calm_var).all()


def test_a_cold_start_is_the_uncorrected_forecast_and_says_so():
    rows = correct(forecasts(np.zeros(70))).filter(confidence=0.99)
    assert rows["var"][0] == pytest.approx(ndtri(0.99))
    assert rows["status"].to_list() == ["short_calibration"] * 60 + ["ok"] * 10


def test_a_long_book_never_risks_more_than_it_is_worth():
    rows = correct(forecasts(np.full(30, -2.4), largest_loss=2.5))
    assert rows["var"].max() == rows["expected_shortfall"].max() == 2.5


def test_the_shortfall_is_at_least_that_of_the_prior():
    draws = np.sort(np.random.default_rng(5).standard_t(6, 1_000_000))[-50_000:]
    first = correct(forecasts(np.zeros(1))).filter(confidence=0.95)
    ratio = (first["expected_shortfall"] / first["var"]).item()
    assert ratio == pytest.approx(draws.mean() / draws[0], rel=0.01)


def test_a_covered_call_is_still_marked_at_last_trades_and_forecast():
    days = first, _ = february(14, 15)
    prices = closes(AAAA3=dict(zip(days, (30, 31), strict=True))).with_columns(
        return_status=pl.lit("ok")
    )
    terms = ("CALL", "AAAA3", "call", 30.0, dt.date(2022, 3, 18))
    chain = quotes(*((day, *terms, close) for day, close in zip(days, (1.5, 2.1), strict=True)))
    unknown = ("bid", "ask", "quantity", "trades", "underlying_price", "multiplier")
    chain = chain.with_columns(**dict.fromkeys(unknown, pl.lit(None, float)), style=pl.lit(""))
    settled = chain.select("date", "ticker", "expiry", settlement="close").clear()
    analytics = option_analytics(chain, prices, flat_curve(days), settled, B3)
    no_events = frame("ticker ex_date amount factor", [("", first, 0.0, 1.0)])
    events = corporate_events(no_events, no_events)
    vols = frame("date underlying vol", [(first, "AAAA3", 0.4)])
    data = book_marks.MarketData(
        B3, chain, analytics, analytics, prices, settled, settled, vols, flat_curve(days), events
    )
    stated = book(("mine", "AAAA3", 100), ("mine", "CALL", -100))
    rows = book_holdings.rows_in_force(stated, frame("portfolio date", [("mine", first)]))
    held = book_holdings.held_contracts(rows, chain, stated.head(1), B3)
    positions = book_positions.positions(book_holdings.sized(held, chain, events, B3, {}), data, 1)
    assert positions[["value", "pnl"]].sum().row(0) == pytest.approx((2850, 40))
    factors = vols.with_columns(standardised_return=0.0, implied_vol_change=0.0)
    found = book_risk.forecasts(positions, factors, B3, book_risk.RiskRules((0.95,)))
    share = found.contributions.filter(ticker="AAAA3", method="delta", vol_source="garch")
    assert share["var"].item() == pytest.approx(3000 * 0.4 / 252**0.5 * N.inv_cdf(0.95))
