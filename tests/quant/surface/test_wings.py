"""The wings and the distribution, on synthetic chains priced by Merton's model of jumps."""

import math

import numpy as np
import polars as pl
import pytest
import scipy

from gregas.quant import black_scholes
from gregas.quant.factors.smiles import LEFT, LEVEL, RIGHT, aged, moved
from gregas.quant.markets import B3
from gregas.quant.surface import Surface, grid, mark_options
from gregas.quant.surface.distribution import PROBABILITIES, STATISTICS, market_distributions
from tests.support.surfaces import arbitrages, chain, fit, surface_arbitrages

VOL, JUMPS_A_YEAR, JUMP, JUMP_SPREAD = 0.25, 0.6, -0.15, 0.15
MONEYNESS = np.exp(np.linspace(-2, 2, 801))


def merton(years):
    """The chance, the forward's factor and the variance that go with each count of jumps."""
    jumps = np.arange(8)[:, None]
    growth = np.exp(jumps * JUMP - JUMPS_A_YEAR * years * math.expm1(JUMP))
    chances = scipy.stats.poisson.pmf(jumps, JUMPS_A_YEAR * years)
    return chances, growth, VOL**2 * years + jumps * JUMP_SPREAD**2


@pytest.fixture(scope="module")
def quotes():
    rows = chain(deviations=np.linspace(-5, 2.5, 31))
    years, forward = B3.years(rows["date"], rows["expiry"]), rows["true_forward"].to_numpy()
    chances, growth, variance = merton(years)
    is_call, strike = (rows["type"] == "call").to_numpy(), rows["strike"].to_numpy()
    prices = black_scholes.price(is_call, forward * growth, strike, 1, 0, 0, np.sqrt(variance))
    true = pl.Series((chances * prices).sum(axis=0) * 30 / forward)
    return rows.with_columns(true=true, close=true, bid=0.96 * true, ask=1.04 * true)


@pytest.fixture(scope="module")
def rows(quotes):
    return fit(quotes)


@pytest.fixture(scope="module")
def surface(rows):
    return Surface.from_rows(rows)


def calls(smile):
    """Over the forward, at MONEYNESS on the last axis."""
    smile = smile.take(np.s_[..., None])
    return smile.price(True, MONEYNESS * smile.forward) / (smile.forward * smile.discount)


def assert_convex(prices):
    slopes = np.diff(prices) / np.diff(MONEYNESS)
    assert -1 - 1e-9 <= slopes.min() <= slopes.max() <= 1e-9
    assert np.diff(slopes).min() >= -1e-9


def test_far_puts_are_marked_inside_their_quotes_where_essvi_is_not(quotes, rows):
    def inside(surfaces):
        far = pl.col("type") == "put", pl.col("strike") < 0.85 * pl.col("spot")
        marks = mark_options(quotes, surfaces, B3).filter(far)
        return marks.select(pl.col("mark").is_between("bid", "ask").mean()).item()

    assert inside(rows.drop("wings")) < 0.5 < 0.85 < inside(rows)
    assert arbitrages(mark_options(quotes, rows, B3)) == {}
    assert surface_arbitrages(rows) == {}


def test_a_thin_day_stays_on_essvi(quotes):
    assert fit(quotes.gather_every(9))["wings"].is_null().all()


def test_the_rows_price_alike_after_a_csv_file(quotes, rows):
    again = pl.read_csv(rows.write_csv().encode(), try_parse_dates=True)
    assert mark_options(quotes, again, B3).equals(mark_options(quotes, rows, B3))


def test_any_strike_and_time_has_a_price_with_no_arbitrage(surface):
    years = np.sort([*np.geomspace(1e-4, 5, 60), *surface.expiries.years])
    prices = calls(surface.smile(years))
    assert_convex(prices)
    assert np.diff(prices, axis=0).min() >= -1e-12
    assert surface.price(False, 33, 0) == 3
    for listed in surface.expiries.years:
        around = surface.price(False, 24, listed + np.array([-1e-9, 0, 1e-9]))
        np.testing.assert_allclose(around, around[1], rtol=1e-6)


@pytest.mark.parametrize("years", [0.01, 40 / 252, 0.2, 2])
def test_the_volatility_gives_the_price_back(surface, years):
    smile, strikes = surface.smile(years), 30 * MONEYNESS
    terms = smile.spot, strikes, years, smile.rate, smile.dividend_yield, smile.vol(strikes)
    np.testing.assert_allclose(
        black_scholes.price(strikes > 30, *terms),
        smile.price(strikes > 30, strikes),
        rtol=1e-8,
        atol=1e-50,
    )


def test_the_calendar_floor_orders_any_densities_and_keeps_their_means():
    spreads = np.random.default_rng(0).uniform(0.03, 0.4, (6, 1))
    masses = scipy.stats.norm.pdf(grid.LOG_POINTS, 0, spreads) * grid.AREAS
    excess = masses * (grid.CENTRES - 1)
    masses[:, grid.CENTRES > 1] *= (-excess.clip(max=0).sum(1) / excess.clip(0).sum(1))[:, None]
    densities = masses / masses.sum(axis=1, keepdims=True) / grid.AREAS
    floored = grid.without_calendar_arbitrage(densities, np.arange(6))
    assert np.diff(grid.point_values(densities), axis=0).min() < -0.01
    assert np.diff(grid.point_values(floored), axis=0).min() > -1e-14
    np.testing.assert_allclose(floored[0], densities[0], atol=1e-10)
    np.testing.assert_allclose((floored * grid.AREAS) @ grid.CENTRES, 1, atol=1e-12)
    np.testing.assert_allclose(floored @ grid.AREAS, 1, atol=1e-12)


@pytest.mark.parametrize("part", [LEVEL, LEFT, RIGHT])
def test_wings_with_nothing_to_correct_move_as_essvi_does(part):
    today = Surface.from_rows(fit(chain())).expiries
    assert today.wings is not None
    moves = np.zeros((3, today.years.size, 4))
    moves[..., part] = np.array([[0.0], [0.15], [-0.15]])
    winged, plain = (
        calls(moved(aged(smile, smile.years - 1 / 252), moves, 0 * moves[..., 0]))
        for smile in (today, today.with_wings(None))
    )
    gains, expected = winged[1:] - winged[0], plain[1:] - plain[0]
    share = np.abs(gains - expected).max(axis=-1) / np.abs(expected).max(axis=-1)
    assert share.max() < 0.1


def test_wild_scenarios_leave_no_butterfly_and_no_scenario_leaves_the_marks(surface):
    today, random = surface.expiries, np.random.default_rng(0)
    moves = random.normal(0, [0.7, 1.5, 1.5, 0.01], (40, today.years.size, 4))
    moves[0] = 0
    assert_convex(calls(moved(aged(today, today.years - 15 / 252), moves, 0 * moves[..., 0])))
    np.testing.assert_allclose(calls(moved(today, moves, 0 * moves[..., 0]))[0], calls(today))


def test_a_scenario_in_which_two_expiries_meet_keeps_their_prices_in_order(surface):
    today = surface.expiries
    moves = np.zeros((2, today.years.size, 4))
    moves[:, 0, LEVEL] = 1.1, 1.9
    after = moved(today, moves, 0 * moves[..., 0])
    do_meet, spreads = np.diff(after.theta) == 0, np.diff(calls(after), axis=1)
    assert spreads[do_meet].min() >= -1e-12
    unfloored = after.with_wings(today.wings[None, :])
    assert np.diff(calls(unfloored), axis=1)[do_meet].min() < -1e-4
    assert spreads.min() > -1.1e-4  # A regression pin: expiries further apart have no floor.


def test_the_distribution_is_the_one_that_made_the_prices(rows, surface):
    row = rows.row(1, named=True)
    chances, growth, variance = (each.ravel() for each in merton(row["years"]))
    means = np.log(row["forward"] * growth / 30) - variance / 2
    found = market_distributions(rows).row(1, named=True)
    quantiles = np.array([found[name] for name in STATISTICS[4:]])[:, None]
    below = scipy.stats.norm.cdf(quantiles, means, np.sqrt(variance)) @ chances
    np.testing.assert_allclose(below, PROBABILITIES, atol=0.01)
    mean = means @ chances
    assert found["mean"] == pytest.approx(mean, abs=3e-4)
    assert found["deviation"] ** 2 == pytest.approx(
        ((means - mean) ** 2 + variance) @ chances, 0.03
    )

    prices = 30 * MONEYNESS
    density = surface.density(prices, row["years"])
    assert np.trapezoid(density, prices) == pytest.approx(1, abs=1e-4)
    assert np.trapezoid(density * prices, prices) == pytest.approx(row["forward"], rel=1e-4)


def test_a_flat_smile_implies_a_normal_log_return_and_no_smile_implies_nothing(rows):
    flat = rows.drop("wings").with_columns(ssvi_psi=0.0)
    found, deviation = market_distributions(flat), flat["ssvi_theta"].sqrt().to_numpy()
    mean = np.log(flat["forward"].to_numpy() / 30) - deviation**2 / 2
    expected = [mean, deviation, 0 * mean, 0 * mean]
    expected += [mean + deviation * scipy.stats.norm.ppf(each) for each in PROBABILITIES]
    np.testing.assert_allclose(found.select(STATISTICS).to_numpy().T, expected, atol=5e-3)
    np.testing.assert_allclose(found["deviation"], deviation, rtol=1e-3)
    unfitted = rows.with_columns(pl.when(False).then(pl.col("ssvi_theta", "forward", "wings")))
    assert market_distributions(unfitted).select(STATISTICS).null_count().min_horizontal()[0] == 4
    assert market_distributions(rows.clear()).is_empty()
