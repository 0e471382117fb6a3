import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from gregas.quant import black_scholes
from gregas.quant.implied_vol import STATUSES, implied_vol


def random_options(count, seed=0):
    """is_call, spot, strike, years, rate and yield, with a volatility: a day to five years."""
    random = np.random.default_rng(seed)
    contract = (
        random.random(count) < 0.5,
        np.full(count, 100.0),
        100 * np.exp(random.normal(0, 0.4, count)),
        np.exp(random.uniform(-5.5, 1.6, count)),
        random.uniform(-0.01, 0.25, count),
        random.choice([0, 0.04], count),
    )
    return contract, np.exp(random.uniform(-3.5, 1.1, count))


def test_prices_and_greeks_agree_with_quantlib():
    contract, vol = random_options(2000)
    expected = []
    for is_call, spot, strike, years, rate, paid, sigma in zip(*contract, vol, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike)
        forward, discount = spot * np.exp((rate - paid) * years), np.exp(-rate * years)
        peer = ql.BlackCalculator(payoff, forward, sigma * years**0.5, discount)
        greeks = (peer.delta(spot), peer.gamma(spot), peer.vega(years), peer.theta(spot, years))
        expected.append((peer.value(), *greeks))
    ours = [black_scholes.price(*contract, vol), *black_scholes.greeks(*contract, vol)]
    np.testing.assert_allclose(np.transpose(ours), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("years", "vol"), [(0.0, 0.3), (0.5, 0.0), (0.5, 1e-12)])
def test_without_uncertainty_an_option_is_its_discounted_payoff(years, vol):
    arguments = ([True, True, False], 100, [90, 120, 120], years, 0.1, 0, vol)
    discount = np.exp(-0.1 * years)
    assert black_scholes.price(*arguments) == pytest.approx(
        [100 - 90 * discount, 0, 120 * discount - 100]
    )
    greeks = black_scholes.greeks(*arguments)
    assert greeks.delta.tolist() == [1, 0, -1]
    assert greeks.gamma.tolist() == [0, 0, 0]


def test_limits_of_strike_and_volatility():
    assert black_scholes.price([True, False], 100, 0, 1, 0.1, 0, 0.3).tolist() == [100, 0]
    assert black_scholes.price(True, 100, 100, 1, 0.1, 0, 1e3) == pytest.approx(100)
    assert black_scholes.price(True, 100, 100, 0, 0.1, 0, 0.3) == 0


@pytest.mark.parametrize("name", ["spot", "strike", "years", "vol"])
def test_a_negative_argument_is_named_and_nan_passes_through(name):
    good = {"spot": 1, "strike": 1, "years": 1, "rate": 0, "dividend_yield": 0, "vol": 1}
    with pytest.raises(ValueError, match=f"{name} must not be negative, got -2"):
        black_scholes.price(True, **good | {name: -2})
    assert np.isnan(black_scholes.greeks(True, **good | {name: np.nan})).all()


def test_implied_vol_recovers_the_volatility_and_its_greeks():
    contract, vol = random_options(200_000)
    price, greeks = black_scholes.price(*contract, vol), black_scholes.greeks(*contract, vol)
    implied = implied_vol(contract[0], price, *contract[1:])
    determined = greeks.vega > 1e-3  # elsewhere the price's last bit moves the answer more
    assert determined.mean() > 0.5
    assert np.abs(implied.vol - vol)[determined].max() < 1e-9
    for name, expected in greeks._asdict().items():
        actual = getattr(implied, name)
        np.testing.assert_allclose(actual[determined], expected[determined], rtol=1e-7, atol=1e-8)


def test_any_price_within_the_bounds_is_solved_as_a_plain_search_solves_it():
    contract, _ = random_options(400, seed=1)
    floor, ceiling = (black_scholes.price(*contract, vol) for vol in (0.0, 1e6))
    share = np.random.default_rng(2).choice([1e-7, 1e-3, 0.3, 0.9, 0.9999], floor.size)
    price = floor + share * (ceiling - floor)
    expected = [
        brentq(lambda vol, one=one, p=p: black_scholes.price(*one, vol) - p, 1e-9, 1e4, xtol=1e-14)
        for *one, p in zip(*contract, price, strict=True)
    ]
    np.testing.assert_allclose(
        implied_vol(contract[0], price, *contract[1:]).vol, expected, rtol=1e-8
    )


def test_each_missing_volatility_has_its_reason():
    implied = implied_vol(
        True, [5, np.nan, 5, 9, 0, 100], 100, [100, 100, 100, 90, 120, 100], [1, 1, 0, 1, 1, 1], 0
    )
    assert [STATUSES[code] for code in implied.status] == [
        *("ok", "missing_input", "expired", "below_intrinsic", "below_intrinsic", "above_maximum")
    ]
    assert np.isnan(implied.vol).tolist() == [False] + [True] * 5


def test_implied_vols_agree_with_oplib(shared_data):
    oplib = pl.read_parquet(shared_data / "reference/petr4_implied_vol_2022.parquet")
    columns = ("close", "spot", "strike", "years", "continuous_rate")
    implied = implied_vol(oplib["type"] == "call", *(oplib[name].to_numpy() for name in columns))
    gaps = np.abs(implied.vol - oplib["implied_vol"].to_numpy())
    assert np.isfinite(gaps).sum() > 58_000
    assert np.nanmax(gaps) < 1e-8
    assert np.nanmax(np.abs(implied.delta - oplib["delta"].to_numpy())) < 1e-8
