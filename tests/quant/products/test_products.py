"""Each product's mark, P&L and price under shocks, against sums done by hand."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors.curves import rates_on
from gregas.quant.markets import B3
from gregas.quant.measures import MEASURES
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.products import PRODUCTS, Product
from gregas.quant.shocks import Shocks
from gregas.quant.shocks.stated import CurveShifts, SpotAndVolShifts
from tests.support.portfolios import RATE, bs, years
from tests.support.snapshots import (
    EXPIRY,
    PRICES,
    REAL_RATE,
    TODAY,
    VERTICES,
    VOL,
    book_of,
    valued,
)

approx = pytest.approx
DI1_YEARS, INDEX_YEARS = years(TODAY, dt.date(2025, 1, 2)), years(TODAY, dt.date(2022, 8, 17))
OPTION_YEARS = years(TODAY, EXPIRY)
# One unit's price at a growth of the spot, a volatility and an annual rate.
PRICES_BY_HAND = {
    "AAAA3": lambda growth, vol, rate: 20 * growth,
    "AAAAH20": lambda growth, vol, rate: bs("call", 20 * growth, 20, OPTION_YEARS, vol, rate),
    "AAAAT20": lambda growth, vol, rate: bs("put", 20 * growth, 20, OPTION_YEARS, vol, rate),
    "WINQ22": lambda growth, vol, rate: 100_000 * growth * (1 + rate) ** INDEX_YEARS,
    "DI1F25": lambda growth, vol, rate: 100_000 / (1 + rate) ** DI1_YEARS,
}


@pytest.fixture(scope="module")
def positions():
    return valued(dict.fromkeys(PRICES_BY_HAND, 10))


def by_hand(positions, growth=1.0, vol=VOL, rate=RATE):
    return np.array([PRICES_BY_HAND[it](growth, vol, rate) for it in positions["ticker"]])


def test_marks_and_sizes(positions):
    assert positions["mark"].to_numpy() == approx(by_hand(positions))
    assert positions["multiplier"].to_list() == [1, 1, 1, 1, 0.2]
    assert positions["value"].to_list() == approx([*(10 * by_hand(positions)[:3]), 0, 0])


@pytest.mark.parametrize(
    ("shocks", "market"),
    [
        (Shocks(), {}),
        (SpotAndVolShifts([-0.2], [0.1]), {"growth": 0.8, "vol": VOL + 0.1}),
        (CurveShifts(["parallel"], [0.02]), {"rate": RATE + 0.02}),
    ],
)
def test_the_price_under_a_shock(positions, shocks, market):
    found = reprice(legs_of(positions, B3, 0), shocks)
    assert found.prices[0] == approx(by_hand(positions, **market))


def test_dv01_is_the_slope_of_the_price(positions):
    slope = (by_hand(positions, rate=RATE + 1e-6) - by_hand(positions, rate=RATE - 1e-6)) / 2e-6
    units = 10 * positions["multiplier"].to_numpy()
    assert positions["dv01"].to_numpy() == approx(units * slope * 1e-4)


def test_cash_is_worth_its_amount_and_a_share_gains_its_move():
    rows = valued({"AAAA3": 100, "CAIXA": 500})
    assert rows["value"].to_list() == approx([2000, 500])
    assert rows["pnl"].to_list() == approx([20, 0])


def test_a_di1_counted_in_rate_takes_the_other_side_and_nothing_else_does():
    held, rules = {"DI1F25": 1, "WINQ22": 1}, {"multipliers": {"DI1*": 2.0}}
    assert valued(held, **rules)["multiplier"].to_list() == [2, 0.2]
    assert valued(held, is_di1_quantity_in_rate=True, **rules)["multiplier"].to_list() == [-2, 0.2]


def test_a_holding_of_no_known_product_is_unvalued_though_its_underlying_has_a_price():
    rows = valued({"AAAA3": 1, "AAAAW1": 1, "NOPE3": 1}, stated={"AAAAW1": ("warrant", 20.0)})
    assert rows["is_valued"].to_list() == [True, False, False]
    assert rows["value"].null_count() == rows["mark"].null_count() == 2
    with pytest.raises(ValueError, match="AAAAW1 is of no known product"):
        legs_of(rows, B3, 0)


class RealZero(Product):
    """A bond on a curve of its own, as the recipe in `products.catalog` would add it."""

    matches = pl.col("type") == "zero"

    def describe(self, ticker):
        return ("REAL", dt.date(2025, 1, 2), "zero") if ticker == "ZERO25" else None

    def mark(self, rows, data, rules):
        rows = rows.with_columns(rates_on(rows, data.vertices, "REAL"), is_spot_current=True)
        price = 1000 / (1 + pl.col("rate")) ** pl.col("years")
        return rows.with_columns(mark=price, mark_source=pl.lit("curve"))

    def price(self, legs, moves):
        return legs["mark"] * np.exp(-legs.years * moves.curve(legs, "REAL"))


class Dollars(Product):
    matches = pl.col("type") == "dollars"

    def recognise(self, rows, data):
        own = rows.filter(ticker="DOLLARS")
        return own.with_columns(type=pl.lit("dollars"), underlying=pl.lit("PTAX"))

    def mark(self, rows, data, rules):
        return rows.with_columns(mark="spot", mark_source=pl.lit("close"), is_own_price=True)

    def price(self, legs, moves):
        return legs["mark"] * moves.currency(legs, "PTAX")


@pytest.fixture
def measured():
    def measure(quantities):
        book = book_of(quantities)
        return {each.name: each.shown(book) for each in MEASURES}

    PRODUCTS[:0] = [RealZero(), Dollars()]
    yield measure
    del PRODUCTS[:2]


def test_a_new_product_on_a_named_curve_gets_every_measure(measured):
    found, price = measured({"ZERO25": 1}), 1000 / (1 + REAL_RATE) ** DI1_YEARS
    assert found["values"]["value"].item() == approx(price)
    assert found["dv01"]["dv01"].sum() == approx(-price * DI1_YEARS / (1 + REAL_RATE) * 1e-4)
    assert found["stress"]["pnl"].abs().max() == 0
    # The real curve moves 2 bp a day, a fifth as much as the market's own.
    normal = 1.645 * 0.0002 / (1 + REAL_RATE) * DI1_YEARS * price
    assert found["var"].filter(confidence=0.95)["var"].to_numpy() == approx(normal, rel=0.25)
    real = VERTICES.filter(pl.col("date") <= TODAY, curve="REAL", business_days=1)["rate"]
    worst = price * np.expm1(-DI1_YEARS * real.log1p().diff().max())
    assert found["historical_stress"].filter(span="day", rank=1)["pnl"].item() == approx(worst)


def test_a_new_product_in_a_currency_moves_with_it_and_not_with_shares(measured):
    found = measured({"DOLLARS": 100})
    assert found["stress"]["pnl"].abs().max() == 0
    normal = 1.645 * VOL / 252**0.5 * 500
    assert found["var"].filter(confidence=0.95)["var"].to_numpy() == approx(normal, rel=0.25)
    fall = PRICES.filter(ticker="PTAX")["log_return"].min()
    worst = found["historical_stress"].filter(span="day", rank=1)["pnl"].item()
    assert worst == approx(500 * np.expm1(fall))
