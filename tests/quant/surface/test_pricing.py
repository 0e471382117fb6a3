"""Prices and Greeks from stored smiles."""

import datetime as dt
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from scipy.special import ndtr

from gregas.quant.markets import B3
from gregas.quant.surface import Smile, Surface, mark_options, smiles_at
from gregas.quant.surface.admissible import admissible
from gregas.quant.surface.tenors import constant_maturities
from tests.support.surfaces import TODAY, arbitrages, session, surface_arbitrages

SMILE = Smile(0.5, spot=100.0, forward=103.0, discount=0.95, theta=0.045, rho=-0.4, psi=0.2)


def rows(theta=(0.01, 0.03), rho=(-0.2, -0.4), psi=(0.08, 0.15), days=(21, 84), name="AAAA3"):
    years = np.array(days) / 252
    columns = {"ssvi_theta": theta, "ssvi_rho": rho, "ssvi_psi": psi, "years": years}
    columns |= {"discount": np.exp(-0.1 * years), "forward": 30 * np.exp(0.08 * years)}
    return pl.DataFrame(columns | {"expiry": B3.shift(TODAY, days)}).with_columns(
        date=TODAY, underlying=pl.lit(name), spot=30.0, status=pl.lit("ok")
    )


def contracts(**columns):
    usual = {"date": TODAY, "underlying": "AAAA3", "expiry": session(21), "type": "call"}
    return pl.DataFrame(usual | {"strike": 30.0} | columns)


@pytest.mark.parametrize("strike", [40.0, 90.0, 103.0, 130.0])
@pytest.mark.parametrize("is_call", [True, False])
def test_a_smile_agrees_with_quantlibs_svi_and_black(strike, is_call):
    years, spot, forward, discount, theta, rho, psi = SMILE
    width = theta / psi
    raw = [theta * (1 - rho**2) / 2, psi / 2, width * np.sqrt(1 - rho**2), rho, -rho * width]
    vol = ql.SviSmileSection(years, forward, raw).volatility(strike)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike)
    black = ql.BlackCalculator(payoff, forward, vol * np.sqrt(years), discount)
    expected = (black.delta(spot), black.gamma(spot), black.vega(years), black.theta(spot, years))
    assert SMILE.vol(strike) == pytest.approx(vol, rel=1e-12)
    assert SMILE.price(is_call, strike) == pytest.approx(black.value(), rel=1e-10)
    np.testing.assert_allclose(SMILE.greeks(is_call, strike), [*expected, black.rho(years)], 1e-9)


def test_an_american_put_is_held_at_its_exercise_value_with_only_a_delta():
    assert SMILE.price(False, 200) < 100 == SMILE.price(False, 200, is_american=True)
    assert SMILE.greeks(False, 200, is_american=True) == (-1, 0, 0, 0, 0)
    assert SMILE.price(False, 100, is_american=True) == SMILE.price(False, 100)


def test_a_surface_passes_through_its_rows_and_ends_in_the_payoff():
    stored = rows()
    surface = Surface.from_rows(stored.reverse())
    smile = surface.smile(stored["years"].to_numpy())
    np.testing.assert_allclose([smile.theta, smile.rho, smile.psi], stored[:, :3].to_numpy().T)
    elsewhere = surface.smile([0.01, 0.2, 3])
    np.testing.assert_allclose([elsewhere.rate, elsewhere.dividend_yield], [[0.1] * 3, [0.02] * 3])
    np.testing.assert_allclose(elsewhere.atm_vol[[0, 2]], smile.atm_vol)
    assert surface.price([True, False], 28, 0).tolist() == [2, 0]
    assert surface.greeks(True, 28, 0).delta == 1


def test_many_surfaces_at_once_equal_each_alone():
    stored = {"AAAA3": rows(), "BBBB4": rows((0.02,), (0.1,), (0.1,), (40,), "BBBB4")}
    years = [0.0, 0.05, 21 / 252, 0.2, 2.0]
    names = pl.DataFrame({"date": TODAY, "underlying": ["BBBB4", "NONE3", "AAAA3"]})
    wanted = names.join(pl.DataFrame({"years": years}), how="cross", maintain_order="left_right")
    prices = smiles_at(pl.concat(stored.values()), wanted).price(True, 29).reshape(3, -1)
    assert np.isnan(prices[1]).all()
    for name, found in (("BBBB4", prices[0]), ("AAAA3", prices[2])):
        np.testing.assert_array_equal(found, Surface.from_rows(stored[name]).price(True, 29, years))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: Surface.from_rows(rows().clear()), "one date and underlying, got 0"),
        (lambda: Surface.from_rows(pl.concat([rows(), rows(name="BBBB4")])), "got 2"),
        (lambda: Surface.from_rows(rows().with_columns(spot=None)), "AAAA3 has no surface on 2022"),
        (lambda: Surface.from_rows(rows()).price(True, 0, 1), "strike must be positive"),
        (lambda: Surface.from_rows(rows()).price(True, 30, -1), "years must not be negative"),
        (lambda: mark_options(contracts(type="C"), rows(), B3), "type must be call or put"),
    ],
)
def test_bad_arguments_are_named(use, message):
    with pytest.raises(ValueError, match=message):
        use()


def test_any_parameters_become_free_of_arbitrage_and_then_stay():
    random, days = np.random.default_rng(0), (1, 2, 10, 21, 63, 500)
    shape = (300, len(days))
    theta = np.exp(random.normal(-2, 1.5, shape)) * np.array(days) / 252
    psi = np.exp(random.normal(0, 1, shape)) * np.sqrt(theta)
    wild = (theta.ravel(), random.uniform(-0.99, 0.99, theta.size), psi.ravel())
    place = np.tile(np.arange(len(days)), shape[0])

    def stacked(parameters):
        each_day = np.reshape(parameters, (3, *shape)).transpose(1, 0, 2)
        return pl.concat(rows(*each, days, str(i)) for i, each in enumerate(each_day))

    tamed = admissible(*wild, place)
    assert surface_arbitrages(stacked(wild)).keys() == {"calendar", "butterfly"}
    assert surface_arbitrages(stacked(tamed)) == {}
    np.testing.assert_allclose(admissible(*tamed, place), tamed, rtol=1e-6, atol=1e-7)


def test_the_search_for_arbitrage_finds_one_dear_mark():
    ladder = contracts(strike=[28.0, 29, 30], style="european")
    marks = mark_options(pl.concat([ladder, ladder.with_columns(type=pl.lit("put"))]), rows(), B3)
    assert arbitrages(marks) == {}
    dear = marks.with_columns(pl.col("mark") + pl.Series([0, 2, 0, 0, 0, 0]))
    assert arbitrages(dear).keys() == {"parity", "monotone", "slope", "convex"}


@pytest.mark.parametrize(
    ("contract", "status", "has_mark"),
    [
        ({}, "ok", True),
        ({"expiry": session(30)}, "interpolated", True),
        ({"expiry": session(300)}, "extrapolated", True),
        ({"expiry": TODAY, "strike": 28.0}, "expiring", True),
        ({"type": "put", "strike": 60.0, "style": "american"}, "exercise_value", True),
        ({"type": "put", "strike": 3000.0}, "ok", True),
        ({"underlying": "IBOV", "strike": 0.03}, "implausible_strike", False),
        ({"expiry": TODAY - dt.timedelta(1)}, "expired", False),
        ({"underlying": "NONE3"}, "no_surface", False),
    ],
)
def test_a_mark_says_where_it_comes_from(contract, status, has_mark):
    surfaces = pl.concat([rows(), rows(name="IBOV")])
    row = mark_options(contracts(**contract), surfaces, B3).row(0, named=True)
    assert row["status"] == status
    numbers = [row[name] for name in ("mark", "delta", "gamma", "vega", "theta", "rho")]
    assert [each is not None for each in numbers] == [has_mark] * len(numbers)
    if status == "expiring":
        assert (*numbers[:4], row["mark_vol"]) == (2, 1, 0, 0, None)


def test_constant_maturities_are_at_the_deltas_that_they_name():
    row = constant_maturities(rows()).filter(business_days=63).row(0, named=True)
    smile = Surface.from_rows(rows()).smile(0.25)
    assert row["atm_vol"] == pytest.approx(np.sqrt((0.01 + 0.02 * 2 / 3) / 0.25))
    k = np.linspace(0.3, -0.3, 20_001)
    variance = smile.total_variance(k)
    call_deltas = ndtr((variance / 2 - k) / np.sqrt(variance))
    expected = np.interp([0.75, 0.25], call_deltas, np.sqrt(variance / 0.25))
    np.testing.assert_allclose([row["put_25_vol"], row["call_25_vol"]], expected, rtol=1e-7)


def test_pricing_needs_no_compiler():
    script = "import sys, gregas.quant.surface; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
