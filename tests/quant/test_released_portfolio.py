"""The correction of a portfolio's VaR from its own errors, on synthetic outcomes."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtri

from gregas.quant.book_calibration import corrected as calibrate_forecasts
from gregas.quant.markets import B3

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
