import numpy as np
import pytest

from gregas.quant.shocks.paths import returns_until

DAILY = np.random.default_rng(3).standard_normal((20_000, 1))


def test_a_path_ends_at_the_scaled_return_and_has_a_random_walk_s_covariances():
    sessions = np.array([1, 4, 10])
    paths = returns_until(DAILY, (len(DAILY),), sessions, 10)
    assert paths[:, -1] == pytest.approx(DAILY[:, 0] * 10**0.5)
    assert np.cov(paths.T) == pytest.approx(np.minimum.outer(sessions, sessions), rel=0.05)


def test_unknown_sessions_stay_unknown_and_lend_nothing():
    gappy = np.where(np.arange(len(DAILY))[:, None] % 4 == 0, DAILY, np.nan)
    first = returns_until(gappy, (len(gappy),), np.array([1]), 10)
    assert (np.isnan(first) == np.isnan(gappy)).all()
    assert np.nanvar(first) == pytest.approx(1, rel=0.06)


def test_stacked_sets_have_the_paths_that_they_have_alone():
    calm, wild, sessions = DAILY[:300], 5 * DAILY[300:800], np.array([3, 21])
    both = returns_until(np.vstack([calm, wild]), (300, 500), sessions, 21)
    alone = [returns_until(each, (len(each),), sessions, 21) for each in (calm, wild)]
    assert (both == np.vstack(alone)).all()
