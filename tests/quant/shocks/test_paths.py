import numpy as np
import pytest

from gregas.quant.shocks.paths import returns_until, surface_until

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


def test_a_crash_falls_on_one_session_and_is_not_spread_over_all():
    daily = np.where(np.arange(len(DAILY))[:, None] % 50 == 0, -12.0, DAILY)
    first, fifth = returns_until(daily, (len(daily),), np.array([1, 5]), 10)[::50].T
    assert 0.08 < np.mean(first < -6) < 0.25
    assert np.mean(fifth < -6) == pytest.approx(0.55, abs=0.1)
    assert np.median(first) > -1.2


def test_a_jump_counts_once_however_long_the_horizon():
    daily = np.vstack([0.02 * DAILY[:499], [np.log(3)]])
    (tripled,) = returns_until(daily, (500,), np.array([21]), 21)[-1]
    assert 3 < np.exp(tripled) < 5
    level = surface_until(np.array([[1.5, 0, 0, 0], [0.1, 0, 0, 0]]), 21)[:, 0]
    assert np.exp(level / 2) == pytest.approx([5, np.exp(0.05 * 21**0.5)])


def test_the_returns_to_an_expiry_are_those_of_a_horizon_that_ends_there():
    daily, fifth = np.random.default_rng(4).standard_t(3, (500, 1)), np.array([5])
    on_the_way, at_the_end = (returns_until(daily, (500,), fifth, each) for each in (21, 5))
    assert np.sort(on_the_way, axis=0) == pytest.approx(np.sort(at_the_end, axis=0))


def test_other_paths_lead_to_the_same_ends():
    twice = np.vstack([DAILY[:500]] * 2)
    one, other = np.split(returns_until(twice, (500, 500), np.array([1, 10]), 10, True), 2)
    assert one[:, 1] == pytest.approx(other[:, 1])
    assert np.corrcoef(one[:, 0], other[:, 0])[0, 1] < 0.25
