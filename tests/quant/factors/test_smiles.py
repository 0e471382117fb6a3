"""Whatever a scenario does to a surface, its prices admit no arbitrage. All data is synthetic."""

import numpy as np
import pytest

from gregas.quant.factors.smiles import LEFT, LEVEL, RIGHT, aged, moved
from gregas.quant.surface import Smile

SESSIONS = np.array([1, 2, 6, 21, 22, 63, 252, 500])
STRIKES = np.exp(np.linspace(-1.5, 1.5, 401))  # over the forward


def surface(vol=0.3, rho=-0.5, curvature=1.0):
    years = SESSIONS / 252
    theta, ones = vol * vol * years, np.ones(years.size)
    growth = np.exp(0.1 * years)
    return Smile(years, ones, growth, 1 / growth, theta, rho * ones, curvature * np.sqrt(theta))


def test_no_move_leaves_the_aged_surface_as_it_is():
    today = surface()
    later = aged(today, today.years - 1 / 252)
    assert later.atm_vol[1:] == pytest.approx(0.3)
    assert later.rate[1:] == pytest.approx(0.1)
    same = moved(later, np.zeros((1, SESSIONS.size, 4)), np.zeros((1, SESSIONS.size)))
    for strike in (0.8, 1.0, 1.3):
        assert same.price(True, strike)[0] == pytest.approx(later.price(True, strike), abs=1e-14)


def test_a_mild_move_changes_level_skew_and_rate_by_what_it_says():
    today, moves = surface(), np.zeros((1, SESSIONS.size, 4))
    moves[..., LEVEL], moves[..., LEFT], moves[..., RIGHT] = 2 * np.log(1.1), 0.1, -0.1
    after = moved(today, moves, np.full((1, SESSIONS.size), 0.01))
    assert after.atm_vol[0] == pytest.approx(0.33)
    assert after.rho[0] == pytest.approx(-0.6)
    assert after.rate[0] == pytest.approx(0.11)
    assert after.dividend_yield[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_wild_moves_leave_no_butterfly_or_calendar_arbitrage(seed):
    random = np.random.default_rng(seed)
    today = surface(random.uniform(0.1, 1.2), random.uniform(-0.9, 0.5), random.uniform(0, 1.2))
    shape = (60, SESSIONS.size)
    moves = random.normal(0, [0.7, 1.5, 1.5, 0.01], (*shape, 4))
    after = moved(aged(today, today.years - 1 / 252), moves, random.normal(0, 0.02, shape))
    after = after.take(np.s_[..., None])
    calls = after.price(True, STRIKES * after.forward) / (after.forward * after.discount)
    slopes = np.diff(calls) / np.diff(STRIKES)
    assert slopes.min() >= -1 - 1e-9
    assert slopes.max() <= 1e-9
    assert np.diff(slopes).min() >= -1e-9
    assert np.diff(calls, axis=1).min() >= -1e-12
