"""One chain at a time: identities, exact answers, the paper's tables and the failure statuses."""

import datetime as dt
import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

from gregas.quant import black_scholes
from gregas.quant.esscher.chain import IMPLIED_STATUSES, LEVELS
from gregas.quant.esscher.convolution.fft import convolution_power, unit_roots
from gregas.quant.esscher.pricing import Method, price_chain

SPOT, RATE, YIELD = 100.0, 0.11, 0.03
METHODS = [
    Method(engine, variant, paths=20_000)
    for engine in ("convolution", "bootstrap")
    for variant in ("empirical", "gbm")
]


def synthetic_returns(seed, size=504, deviation=0.02):
    """Fat-tailed and skewed."""
    draws = np.random.default_rng(seed).standard_t(4, size)
    return deviation * np.where(draws < 0, 1.2 * draws, draws) / 1.5 + deviation / 10


def chain(returns, steps, is_call, strikes, **more):
    return price_chain(returns, steps, is_call, SPOT, strikes, steps / 252, RATE, YIELD, **more)


def statuses(result):
    return [IMPLIED_STATUSES[code] for code in result.implied_statuses]


def paper_price(sums, log_counts, theta, is_call, strike, steps):
    """The paper's equation 1 on a list of terminal returns."""
    weights = special.softmax(theta * sums + log_counts)
    payoffs = np.maximum((1 if is_call else -1) * (SPOT * np.exp(sums) - strike), 0)
    return math.exp(-RATE * steps / 252) * weights @ payoffs


def assert_matches_enumeration(returns, steps, sums, log_counts, strikes):
    forward = SPOT * math.exp(-YIELD * steps / 252)
    theta = optimize.brentq(
        lambda theta: paper_price(sums, log_counts, theta, True, 0, steps) - forward, -1e4, 1e4
    )
    for is_call in (True, False):
        result = chain(returns, steps, is_call, strikes)
        exact = [paper_price(sums, log_counts, theta, is_call, each, steps) for each in strikes]
        assert result.theta == pytest.approx(theta, rel=1e-7, abs=1e-7)
        assert result.prices == pytest.approx(exact, abs=1e-5 * SPOT, rel=0)


def all_sums(returns, steps):
    sums = np.zeros(1)
    for _ in range(steps):
        sums = np.add.outer(sums, returns).ravel()
    return sums


def fourier_calls(returns, steps, theta, strikes):
    """Lewis's integral on the sample's exact characteristic function: no lattice is involved."""
    weights = special.softmax(theta * returns)
    deviation = math.sqrt(steps * np.cov(returns, aweights=weights, ddof=0))
    u = np.arange(0, 30 / deviation, 0.1)
    phi = (np.exp(np.outer(0.5 + 1j * u, returns)) @ weights) ** steps
    k = np.asarray(strikes) / SPOT
    integrand = (np.exp(-1j * np.outer(np.log(k), u)) * phi).real / (u**2 + 0.25)
    capped = np.sqrt(k) / np.pi * np.trapezoid(integrand, u)
    forward = (weights @ np.exp(returns)) ** steps
    return SPOT * math.exp(-RATE * steps / 252) * (forward - capped)


@pytest.mark.parametrize(("size", "power", "points"), [(2, 1, 2), (5, 3, 16), (40, 25, 1024)])
def test_convolution_power_equals_repeated_convolution(size, power, points):
    masses = np.random.default_rng(size).dirichlet(np.ones(size))
    expected = np.polynomial.polynomial.polypow(masses, power, power)
    expected = np.pad(expected, (0, points - expected.size))
    assert convolution_power(masses, power, points, unit_roots()) == pytest.approx(
        expected, abs=1e-15
    )


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("steps", [1, 2, 3, 4, 7, 30, 250])
def test_martingale_parity_monotony_and_convexity(method, steps):
    returns = synthetic_returns(steps)
    strikes = np.linspace(0, 300, 121 if method.engine == "bootstrap" else 3001)
    calls, puts = (chain(returns, steps, side, strikes, method=method) for side in (True, False))
    forward = SPOT * math.exp(-YIELD * steps / 252)
    assert calls.prices[0] == pytest.approx(forward, abs=1e-9 * SPOT, rel=0)
    parity = forward - strikes * math.exp(-RATE * steps / 252)
    assert calls.prices - puts.prices == pytest.approx(parity, abs=1e-9 * SPOT, rel=0)
    rounding = 1e-13 * SPOT
    assert np.diff(calls.prices).max() <= rounding
    assert np.diff(puts.prices).min() >= -rounding
    assert min(np.diff(calls.prices, 2).min(), np.diff(puts.prices, 2).min()) >= -rounding


@pytest.mark.parametrize("seed", range(12))
def test_theta_solves_the_papers_equation_3(seed):
    returns = synthetic_returns(seed, deviation=10 ** (-seed / 6 - 1))
    theta = chain(returns, 30, True, SPOT).theta
    daily = special.logsumexp((theta + 1) * returns) - special.logsumexp(theta * returns)
    assert 30 * daily == pytest.approx((RATE - YIELD) * 30 / 252, abs=1e-12)


@pytest.mark.parametrize(
    ("size", "steps"), [(2, 2), (3, 2), (3, 9), (5, 1), (5, 6), (8, 5), (17, 4), (40, 3), (300, 2)]
)
@pytest.mark.parametrize("deviation", [0.005, 0.03, 0.15])
def test_convolution_equals_enumeration(size, steps, deviation):
    returns = synthetic_returns(size + steps, size, deviation)
    returns -= returns.mean()
    sums = all_sums(returns, steps)
    # A lattice errs most where the strike is one of the terminal prices.
    strikes = SPOT * np.exp(np.random.default_rng(0).choice(sums, 10))
    assert_matches_enumeration(returns, steps, sums, 0.0, strikes)


@pytest.mark.parametrize("steps", [5, 30, 500])
@pytest.mark.parametrize("ups", [1, 250])
def test_two_valued_returns_give_the_binomial_tree(steps, ups):
    returns = np.repeat([0.021, -0.019], [ups, 250])
    count = np.arange(steps + 1)
    sums = 0.021 * count - 0.019 * (steps - count)
    log_counts = stats.binom.logpmf(count, steps, ups / returns.size)
    strikes = SPOT * np.exp(sums[steps // 2 - 2 : steps // 2 + 3])
    assert_matches_enumeration(returns, steps, sums, log_counts, strikes)


@pytest.mark.parametrize(
    ("steps", "deviation"), [(8, 0.02), (30, 0.004), (30, 0.03), (504, 0.02), (504, 0.13)]
)
def test_convolution_equals_the_fourier_integral(steps, deviation):
    """The last case is two years at over 200% volatility, where wrap-around would show."""
    returns = synthetic_returns(1, 250, deviation)
    strikes = SPOT * np.exp(deviation * math.sqrt(steps) * np.linspace(-3, 3, 13))
    result = chain(returns, steps, True, strikes)
    expected = fourier_calls(returns, steps, result.theta, strikes)
    assert result.prices == pytest.approx(expected, abs=1e-5 * SPOT, rel=0)


@pytest.mark.parametrize(("steps", "vol"), [(1, 0.3), (2, 0.3), (30, 0.3), (504, 0.3), (504, 2.5)])
def test_normal_returns_give_black_scholes(steps, vol):
    scores = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    returns = 0.001 + scores / scores.std() * vol / math.sqrt(252)
    strikes = np.array([20, 80, 95, 100, 105, 125, 500])
    expected = black_scholes.price(True, SPOT, strikes, steps / 252, RATE, YIELD, vol)
    prices = chain(returns, steps, True, strikes).prices
    assert prices == pytest.approx(expected, abs=1e-5 * SPOT, rel=0)


def test_brownian_variant_is_black_scholes_at_the_samples_volatility():
    returns, strikes = synthetic_returns(2), np.linspace(85, 120, 8)
    vol = returns.std(ddof=1) * math.sqrt(252)
    expected = black_scholes.price(False, SPOT, strikes, 30 / 252, RATE, YIELD, vol)
    exact = chain(returns, 30, False, strikes, method=Method(variant="gbm"))
    simulated = chain(returns, 30, False, strikes, method=Method("bootstrap", "gbm"))
    assert exact.prices == pytest.approx(expected, rel=1e-12)
    assert np.all(np.abs(simulated.prices - expected) < 4 * simulated.standard_errors)
    assert abs(simulated.theta - exact.theta) < 4 * simulated.theta_standard_error
    assert simulated.distributions == pytest.approx(exact.distributions, abs=0.08)
    assert simulated.distributions[:, 4:] == pytest.approx(exact.distributions[:, 4:], abs=0.008)


def test_standard_errors_match_the_scatter_between_seeds():
    returns, strikes = synthetic_returns(3), [90, 100, 112]
    runs = [
        chain(returns, 10, True, strikes, method=Method("bootstrap", paths=2000, seed=seed))
        for seed in range(300)
    ]
    assert np.mean([run.standard_errors for run in runs], axis=0) == pytest.approx(
        np.std([run.prices for run in runs], axis=0), rel=0.12
    )
    assert np.mean([run.theta_standard_error for run in runs]) == pytest.approx(
        np.std([run.theta for run in runs]), rel=0.12
    )


def test_bootstrap_depends_on_seed_and_key_but_not_on_the_order_of_returns():
    returns = synthetic_returns(4)

    def price(returns, seed, key):
        method = Method("bootstrap", paths=500, seed=seed)
        return chain(returns, 5, True, SPOT, method=method, key=key).prices[0]

    assert price(returns, 0, "a") == price(returns[::-1], 0, "a")
    assert len({price(returns, 0, "a"), price(returns, 1, "a"), price(returns, 0, "b")}) == 3


@pytest.mark.parametrize(("size", "steps"), [(200, 1), (150, 2), (30, 3), (6, 6)])
@pytest.mark.parametrize("is_call", [True, False])
def test_implied_theta_reprices_by_enumeration(size, steps, is_call):
    returns = synthetic_returns(5, size)
    sums = all_sums(returns, steps)
    cases = list(itertools.product(SPOT * np.exp(np.quantile(sums, LEVELS[::2])), [-90, -9, 2, 70]))
    quotes = [paper_price(sums, 0.0, theta, is_call, strike, steps) for strike, theta in cases]
    result = chain(returns, steps, is_call, [strike for strike, _ in cases], market_prices=quotes)
    assert set(statuses(result)) == {"ok"}
    repriced = [
        paper_price(sums, 0.0, theta, is_call, strike, steps)
        for (strike, _), theta in zip(cases, result.implied_thetas, strict=True)
    ]
    assert repriced == pytest.approx(quotes, abs=1e-5 * SPOT, rel=0)


@pytest.mark.parametrize("steps", [20, 250])
def test_implied_theta_reprices_quotes_far_from_the_model(steps):
    returns = synthetic_returns(6, 250)
    strikes, quotes = np.array(list(itertools.product([70, 100, 130, 250], [0.01, 1, 9, 60]))).T
    result = chain(returns, steps, True, strikes, market_prices=quotes)
    assert set(statuses(result)) == {"ok"}
    for strike, quote, theta in zip(strikes, quotes, result.implied_thetas, strict=True):
        repriced = fourier_calls(returns, steps, theta, [strike])[0]
        assert repriced == pytest.approx(quote, abs=min(1e-5 * SPOT, 0.005 * quote), rel=0)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_the_models_own_price_implies_its_own_theta_and_a_dearer_put_a_lower_one(method):
    terms = (synthetic_returns(7), 21, [True, True, False, False], [90, 115, 90, 115])
    model = chain(*terms, method=method)
    same = chain(*terms, method=method, market_prices=model.prices)
    dearer = chain(*terms, method=method, market_prices=1.2 * model.prices)
    assert same.implied_thetas == pytest.approx(model.theta, abs=1e-6)
    assert np.sign(dearer.implied_thetas - model.theta).tolist() == [1, 1, -1, -1]


def test_brownian_implied_theta_reprices_extreme_quotes():
    returns = synthetic_returns(8)
    cases = itertools.product([True, False], [50, 100, 400], [1e-9, 0.01, 5, 45])
    is_call, strikes, quotes = map(np.array, zip(*cases, strict=True))
    result = chain(returns, 3, is_call, strikes, market_prices=quotes, method=Method(variant="gbm"))
    variance = returns.var(ddof=1)
    drift = 252 * (returns.mean() + (result.implied_thetas + 0.5) * variance)
    terms = (SPOT, strikes, 3 / 252, RATE, RATE - drift, math.sqrt(252 * variance))
    assert black_scholes.price(is_call, *terms) == pytest.approx(quotes, rel=1e-8)


def test_prices_beyond_the_models_range_say_which_side():
    # In two steps the stock ends between 96.08 and 106.18.
    result = chain(
        [-0.02, 0.0, 0.03],
        2,
        [True, True, True, True, False, False, False, True],
        [100, 90, 110, 100, 100, 110, 90, 100],
        market_prices=[6.2, 6.0, 0.01, 0.0, 4.0, 3.7, 0.01, math.nan],
    )
    assert statuses(result) == [
        *("above_range", "below_range", "above_range", "below_range"),
        *("above_range", "below_range", "above_range", "no_price"),
    ]
    assert np.isnan(result.implied_thetas).all()
    assert np.isfinite(result.prices).all()


@pytest.mark.parametrize("engine", ["convolution", "bootstrap"])
@pytest.mark.parametrize(
    ("returns", "steps", "status"),
    [
        ([0.01, 0.02, 0.03], 5, "returns_above_rate"),
        ([-0.01, 0.0, 0.0001], 5, "returns_below_rate"),
        ([0.0] * 50, 5, "constant_prices"),
        ([0.01], 5, "short_history"),
        ([], 5, "short_history"),
        ([-0.01, 0.01], 0, "expired"),
    ],
)
def test_a_missing_theta_has_its_reason(engine, returns, steps, status):
    result = chain(returns, steps, True, [90, 100], method=Method(engine, paths=1000))
    assert result.status == status
    assert np.isnan([result.theta, *result.prices, *result.distributions[1]]).all()


def test_implied_theta_and_the_physical_law_need_no_martingale_theta():
    returns = np.array([0.01, 0.02, 0.04])
    quote = paper_price(all_sums(returns, 3), 0.0, -25, True, 105, 3)
    result = chain(returns, 3, True, 105, market_prices=quote)
    assert result.status == "returns_above_rate"
    assert result.implied_thetas[0] == pytest.approx(-25, abs=0.05)
    assert result.distributions[0, 0] == pytest.approx(0.07)


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-12])
@pytest.mark.parametrize("side", [1, -1])
def test_extreme_theta_does_not_overflow(gap, side):
    """All returns but one lie on one side of the rate, and that one barely crosses it."""
    beyond = np.append(np.linspace(1e-4, 0.4, 30), -gap)
    returns = (RATE - YIELD) / 252 + side * beyond
    result = chain(returns, 40, True, [0, 50])
    assert -side * result.theta > 100
    forward = SPOT * math.exp(-YIELD * 40 / 252)
    expected = [forward, forward - 50 * math.exp(-RATE * 40 / 252)]
    assert result.prices == pytest.approx(expected, abs=1e-9 * SPOT, rel=0)


def test_distributions_equal_those_of_the_enumerated_paths():
    returns = synthetic_returns(9, 90)
    sums = all_sums(returns, 3)
    result = chain(returns, 3, True, SPOT)
    for theta, stored in zip([0, result.theta], result.distributions, strict=True):
        weights = special.softmax(theta * sums)
        mean = weights @ sums
        second, third, fourth = (weights @ (sums - mean) ** power for power in (2, 3, 4))
        moments = [mean, second**0.5, third / second**1.5, fourth / second**2 - 3]
        quantiles = np.quantile(sums, LEVELS, weights=weights, method="inverted_cdf")
        assert stored[:4] == pytest.approx(moments, rel=1e-8)
        assert stored[4:] == pytest.approx(quantiles, abs=2e-4)


@pytest.mark.parametrize("drift", [0.0005, 0.012])
def test_physical_quantiles_hold_however_far_the_tilt_moves_the_law(drift):
    scores = special.ndtri((np.arange(5000) + 0.5) / 5000)
    result = chain(drift + 0.02 * scores / scores.std(), 400, True, SPOT)
    expected = 400 * drift + 0.4 * special.ndtri(LEVELS)
    assert result.distributions[0, 4:] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("returns", [0.01, math.nan], "returns must be finite"),
        ("spot", 0.0, "spot must be positive"),
        ("strikes", [-1.0], "strikes not negative"),
        ("steps", -1, "must not be negative"),
        ("rate", math.nan, "must be finite"),
    ],
)
def test_bad_arguments_are_refused(name, value, message):
    good = {"returns": [-0.01, 0.01], "steps": 2, "spot": 1, "strikes": 1, "years": 1, "rate": 0}
    with pytest.raises(ValueError, match=message):
        price_chain(is_call=True, **good | {name: value})


def real_returns(shared_data, ticker, date, count):
    prices = pl.read_csv(shared_data / "b3-history/prices.csv", try_parse_dates=True)
    closes = prices.filter(pl.col("date") <= date, ticker=ticker).sort("date")["close"]
    return np.diff(np.log(closes.to_numpy()))[-count:]


@pytest.mark.parametrize(("ticker", "steps"), [("IBOV", 2), ("IBOV", 30), ("PETR4", 120)])
def test_convolution_lies_within_the_bootstraps_error_on_real_returns(shared_data, ticker, steps):
    returns = real_returns(shared_data, ticker, dt.date(2021, 3, 1), 504)
    strikes = SPOT * np.exp(returns.std() * math.sqrt(steps) * np.linspace(-2, 2, 9))
    exact = chain(returns, steps, True, strikes)
    simulated = chain(returns, steps, True, strikes, method=Method("bootstrap"))
    assert np.all(np.abs(simulated.prices - exact.prices) < 3 * simulated.standard_errors)
    assert abs(simulated.theta - exact.theta) < 3 * simulated.theta_standard_error
    assert simulated.standard_errors.max() < 0.002 * SPOT


@pytest.mark.parametrize(
    ("date", "window"), [(dt.date(2015, 12, 3), 700), (dt.date(2015, 10, 22), 375)]
)
def test_the_papers_ibovespa_prices(shared_data, date, window):
    """A sanity check: the paper states no window, and these were found by search."""
    table = pl.read_csv(shared_data / "reference/caleiro_ibov_calls.csv", try_parse_dates=True)
    table = table.filter(date=date)
    row = table.row(0, named=True)
    returns = real_returns(shared_data, "IBOV", date, window)
    terms = (True, row["spot"], table["strike"].to_numpy(), 1.0, row["rate_times_t"])
    prices = price_chain(returns, row["steps"], *terms).prices
    assert prices == pytest.approx(table["published_esscher"].to_numpy(), rel=0.005)


def test_the_papers_black_scholes_prices_through_the_brownian_variant(shared_data):
    table = pl.read_csv(shared_data / "reference/caleiro_ibov_calls.csv")
    assert table.height == 30
    for row in table.iter_rows(named=True):
        returns = np.array([-1, 0, 1]) * row["vol_times_sqrt_t"] / math.sqrt(row["steps"])
        terms = (True, row["spot"], row["strike"], 1.0, row["rate_times_t"])
        price = price_chain(returns, row["steps"], *terms, method=Method(variant="gbm")).prices[0]
        assert price == pytest.approx(row["published_black_scholes"], abs=0.06)


def test_a_law_that_no_lattice_can_hold_is_not_priced():
    """Two years of daily returns of +-1: prices spread over dozens of orders of magnitude."""
    result = chain([-1.0, 1.0], 504, True, SPOT, market_prices=50.0)
    assert (result.status, statuses(result)) == ("unresolved", ["unresolved"])
    assert np.isnan([result.theta, *result.prices]).all()
