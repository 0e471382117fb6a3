"""Past moves, and what stands in for those that are missing. All data is synthetic."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors import MarketHistory, PastRows
from gregas.quant.factors.curves import DISCOUNT_CURVE, TERM_CURVE
from gregas.quant.factors.smiles import BASIS, LEFT, LEVEL, RIGHT
from gregas.quant.markets import B3
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks import Exposure
from gregas.quant.shocks.rescaled import Scenarios

approx = pytest.approx

TODAY, WINDOW = dt.date(2022, 6, 30), 300
DAYS = B3.shift(TODAY, np.arange(-WINDOW - 1, 1))
RANDOM = np.random.default_rng(3)
Z, LEVELS = RANDOM.standard_normal(DAYS.size), np.cumsum(RANDOM.normal(0, 0.05, DAYS.size))
EXPIRY, MONTH = dt.date(2022, 7, 29), np.array([21.0])


def returns(ticker, values, status="ok"):
    rows = pl.DataFrame({"date": DAYS[-len(values) :], "ticker": ticker, "log_return": values})
    return rows.with_columns(return_status=pl.lit(status))


def history(own=(), surface_days=DAYS.size, curve="DI1"):
    """An index at 16% a year whose one expiry has a wandering level, on a curve that steps once."""
    years = B3.years(DAYS, EXPIRY)
    theta = 0.04 * np.exp(LEVELS) * years
    discount = np.exp(-0.1 * years)
    surfaces = pl.DataFrame(
        {"date": DAYS, "underlying": "IBOV", "expiry": EXPIRY, "status": "ok", "years": years}
        | {"spot": 1.0, "forward": np.exp(0.08 * years), "discount": discount}
        | {"ssvi_theta": theta, "ssvi_rho": np.where(DAYS[-1] == DAYS, -0.6, -0.5)}
        | {"ssvi_psi": np.sqrt(theta)}
    )
    vols = {"date": DAYS, "underlying": "IBOV", "vol": 0.01 * 252**0.5, "standardised_return": Z}
    vertices = pl.DataFrame({"date": DAYS, "rate": np.expm1(0.1 + 0.002 * (DAYS[-1] == DAYS))})
    vertices = vertices.join(pl.DataFrame({"business_days": [1, 300], "curve": curve}), how="cross")
    rows = PastRows(
        B3,
        pl.concat([returns("IBOV", Z / 100), *own]),
        pl.DataFrame(vols),
        surfaces.tail(surface_days),
        vertices,
    )
    return MarketHistory(rows, DAYS[0], TODAY)


def moves(past, underlying, is_calibrated=False):
    day = Scenarios(past, TODAY, WINDOW, is_calibrated)
    asked = Exposure(underlying, np.arange(1), MONTH)
    spot, surface = day.spot(asked), day.surface(asked)
    rates = day.curve(asked._replace(name=DISCOUNT_CURVE))
    found = SimpleNamespace(returns=spot.values[:, 0], surface=surface.values, rates=rates.values)
    return found, spot.caveats | surface.caveats | rates.caveats


def test_a_scenario_is_one_past_day_in_every_factor():
    found, caveats = moves(history(), "IBOV")
    assert caveats == 0
    assert found.returns == approx(Z[-WINDOW:] / 100)
    assert found.surface[-1, 0, LEVEL] == approx(LEVELS[-1] - LEVELS[-2])
    assert found.surface[-1, 0, [LEFT, RIGHT]] == approx([0.1, -0.1])
    assert found.surface[..., BASIS] == approx(0, abs=1e-12)  # a steady yield is no move
    assert found.rates[:, 0] == approx([0] * (WINDOW - 1) + [0.002], abs=1e-12)


def test_a_new_share_follows_the_index_with_risk_of_its_own_and_says_so():
    past = history([returns("NEWW3", [0.01, -0.02]), returns("MORE3", [0.0])])
    (new, caveats), (other, _), (index, _) = (moves(past, it) for it in ("NEWW3", "MORE3", "IBOV"))
    assert caveats == BITS["borrowed_from_index"]
    assert new.returns[-2:] == approx([0.01, -0.02], rel=0.05)  # rescaled, but its own
    assert new.returns.std() == approx(2 * index.returns.std(), rel=0.15)
    assert np.corrcoef(new.returns, index.returns)[0, 1] == approx(0.6, abs=0.1)
    assert np.corrcoef(new.returns, other.returns)[0, 1] < 0.5
    assert np.corrcoef(new.surface[:, 0, LEVEL], index.surface[:, 0, LEVEL])[0, 1] > 0.9


@pytest.mark.parametrize("status", ["possible_split", "unknown_event", "unknown_split"])
def test_a_return_that_hides_an_event_is_no_scenario(status):
    past = history([returns("HALF3", [-0.69], status)])
    found, caveats = moves(past, "HALF3")
    # One that may be a crash raises the volatility of all the scenarios, and says so.
    is_felt = status == "possible_split"
    assert bool(caveats & BITS["possible_split"]) == is_felt
    assert found.returns.min() > (-0.3 if is_felt else -0.1)


@pytest.mark.parametrize(("days", "caveat"), [(60, "vol_changes_imputed"), (3, "no_vol_changes")])
def test_volatility_still_moves_where_its_past_is_missing(days, caveat):
    found, caveats = moves(history(surface_days=days), "IBOV")
    assert caveats == BITS[caveat]
    assert 0.03 < found.surface[:, 0, LEVEL].std() < 0.15


def test_a_di1_never_takes_the_calm_of_an_overnight_rate():
    day = Scenarios(history(curve="CDI"), TODAY, WINDOW, False)
    rates, caveats = day.curve(Exposure(TERM_CURVE, np.arange(1), np.array([504.0])))
    assert caveats == BITS["rate_changes_imputed"]
    assert rates.std() == approx(0.0012, rel=0.05)


def test_calibration_scales_old_moves_up_after_a_large_one():
    past = history()
    plain, scaled = (moves(past, "IBOV", it)[0].rates[-1, 0] for it in (False, True))
    assert scaled > 1.5 * plain
