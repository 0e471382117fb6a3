import numpy as np
import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.quant.var.calibrated import LARGEST_ERROR, loss_path, with_reference_vols
from gregas.quant.var.calibration import calibrated_z, prior_z, step_size
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.revaluation import Options
from tests.support.var_methods import TODAY, chain, random_chain

LEVELS = (0.95, 0.98, 0.99)


def thresholds(errors, levels=LEVELS, **options):
    """z for each session of a sessions-by-rows array, in which NaN is no error."""
    dates = B3.shift(TODAY, np.arange(1 - len(errors), 1))
    rows = pl.DataFrame(
        {"key": "A", "date": np.repeat(dates, errors.shape[1]), "error": errors.ravel()}
    )
    stranger = rows.with_columns(key=pl.lit("B"), error=9.0)
    wanted = pl.DataFrame({"key": "A", "date": dates})
    return calibrated_z(wanted, pl.concat([stranger, rows]), ["key"], B3, levels, **options)


def path_of(rows, side):
    rows = with_reference_vols(rows, B3)
    return loss_path(rows, Options.of(rows, B3), side)


def test_the_first_steps_by_hand():
    z, sessions = thresholds(np.array([[0.0, 1, 5], [0, 1, 2], [9, 9, 9]]), (0.99,))
    prior, step = 3.142668 * (4 / 6) ** 0.5, 0.06 * 2.326348 / 0.1  # from tables of t and normal
    second = prior + step * (1 - 0.03) / 4
    assert z[0] == pytest.approx([prior, second, second - step * 0.03 / 4])
    assert sessions.tolist() == [0, 1, 2]


@pytest.mark.parametrize("width", [1, 40])
@pytest.mark.parametrize("scale", [0.8, 1.5])
def test_wrongly_scaled_clustered_and_shifting_errors_get_their_promised_rate(width, scale):
    random = np.random.default_rng(width)
    common = random.standard_t(4, (5000, 1)) / 2**0.5
    regime = 1 + 0.2 * np.sign(np.sin(np.arange(5000) / 100))[:, None]
    errors = scale * regime * (0.9 * common + 0.44 * random.standard_normal((5000, width)))
    z, _ = thresholds(errors)
    rates = (errors > z[:, :, None]).mean(axis=(1, 2))
    assert rates == pytest.approx(1 - np.array(LEVELS), rel=0.2)
    assert (np.diff(z, axis=0) >= 0).all()


@pytest.mark.parametrize("horizon", [1, 5])
def test_an_error_counts_from_when_it_is_known_until_it_leaves_the_window(horizon):
    calm = np.zeros((200, 3))
    shocked = calm.copy()
    shocked[50] = 9
    before, after = (
        thresholds(each, (0.99,), window=60, horizon=horizon)[0][0] for each in (calm, shocked)
    )
    assert np.flatnonzero(before != after).tolist() == list(range(50 + horizon, 111))


def test_thin_frozen_and_suddenly_busy_histories_stay_sane():
    z, sessions = thresholds(np.full((5, 2), np.nan))
    assert ([prior_z(level) for level in LEVELS] == z.T).all()
    assert not sessions.any()
    assert thresholds(np.zeros((300, 50)))[0].min() == 0.5 * prior_z(0.95)
    busy = np.full((100, 500), np.nan)
    busy[:, 0], busy[98] = 0.0, 9.0
    z, _ = thresholds(busy, (0.99,))
    assert 0 < z[0, 99] - z[0, 98] <= 2 * step_size(0.99)


@pytest.mark.parametrize("levels", [(0.99, 0.95), (0.5,), (1.0,), (float("nan"),)])
def test_bad_confidences_are_refused(levels):
    with pytest.raises(ValueError, match="must ascend between"):
        thresholds(np.zeros((2, 2)), levels)


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_an_exception_is_exactly_an_error_above_the_threshold(side):
    path = path_of(random_chain(2, size=2000), side)
    price, random = path.options.price, np.random.default_rng(3)
    pnl = np.maximum((price * random.normal(0, 0.5, price.size)).round(2), -price)
    errors = path.error(pnl)
    lower = 0
    for z in (0.5, 1.6, 2.6, 6.0):
        var = path.loss(np.full(price.size, z))
        assert ((-side * pnl > var + EXCEPTION_MARGIN) == (errors > z)).all()
        assert 0 < (errors > z).mean() < 0.5
        assert (var > 0).all()
        assert (var >= lower - 1e-12).all()
        assert side < 0 or (var <= price).all()
        lower = var


def test_ticks_missing_quotes_and_losses_that_no_move_explains():
    cent = chain([40, 40, 40], 0.9, days=1).with_columns(price=0.01)
    assert path_of(cent, -1.0).loss(np.ones(3)).tolist() == [0.01] * 3
    one_tick, two_ticks, missing = path_of(cent, -1.0).error(np.array([0.01, 0.02, np.nan]))
    assert (one_tick, two_ticks > 3, np.isnan(missing)) == (0, True, True)
    above_strike = path_of(chain(60, 0.5, "put"), -1.0).error(np.array([100.0]))
    assert above_strike == LARGEST_ERROR


def test_a_stale_trade_raises_the_var_of_the_side_that_its_reversal_hurts():
    strikes = np.arange(29, 36)
    skew = 0.35 * (strikes / 32) ** -0.8
    smooth = with_reference_vols(chain(strikes, skew), B3)
    assert smooth["neighbour_vol"].to_numpy() == pytest.approx(skew, rel=0.01)
    rich = chain(strikes, skew * np.where(strikes == 32, 1.4, 1))
    assert path_of(rich, 1.0).vol[3] < 1.15 * skew[3]
    assert path_of(rich, -1.0).vol[3] >= 1.4 * skew[3]


def test_neighbours_are_of_this_session_and_the_one_before_only():
    def neighbour(sessions_ago, **changes):
        other = chain(32, 0.6, date=B3.shift(TODAY, -sessions_ago).item(), days=11 + sessions_ago)
        rows = with_reference_vols(pl.concat([chain(32, 0.3), other.with_columns(**changes)]), B3)
        return rows.filter(implied_vol=0.3)["neighbour_vol"].item()

    assert neighbour(1) == pytest.approx((0.3 * 0.6) ** 0.5, rel=0.01)
    for alone in (neighbour(2), neighbour(-1), neighbour(1, type=pl.lit("put"))):
        assert alone == pytest.approx(0.3)


def test_a_short_option_resting_on_its_tick_near_expiry_keeps_a_var():
    rows = chain([21, 31, 32, 33], [1.3, 0.2, 0.2, 0.2], "put", days=3)
    path = path_of(rows, -1.0)
    assert path.loss(np.full(4, 2.5))[0] > path.options.price[0]
