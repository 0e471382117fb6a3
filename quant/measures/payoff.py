"""What one underlying's holdings gain at each of its prices, today and at their first expiry."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy

from gregas.quant.markets import Market
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.products.catalog import by_product, is_at_risk
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.stated import SpotAndVolShifts
from gregas.quant.support.arrays import Floats

# As multiples of the spot or of the highest strike: as good as zero, and beyond all time value.
_LOWEST, _HIGHEST = 1e-12, 50.0
_SEARCH_POINTS, _CURVE_POINTS = 2001, 161
_ROUNDING = 1e-9  # of the holdings' size; a smaller gain or slope is zero
_LEAST_REACH, _DEVIATIONS, _MARGIN = 0.1, 2.5, 0.04  # of the curve, in log price


@dataclass(frozen=True)
class Payoff:
    """Gains from today's marks, in money, before costs, interest and dividends.

    Options that outlive `expiry` keep today's smile, in standard deviations from the forward.
    A call among them keeps its yield as an amount of money.
    """

    underlying: str
    date: dt.date
    spot: float
    expiry: dt.date | None  # the first among the holdings; None if none expires
    curve: pl.DataFrame  # price, today and at_expiry
    break_evens: tuple[float, ...]  # prices at which the gain at expiry changes sign
    largest_loss: float  # at expiry, over all prices; infinite if it has no limit
    largest_gain: float
    left_out: tuple[str, ...]  # the tickers that are unvalued, or do not follow this underlying


def underlyings_held(positions: pl.DataFrame) -> list[str]:
    """Those that have a payoff, the one with the most options first."""
    held = positions.filter(_follows_a_spot()).group_by("underlying")
    sizes = held.agg(options=pl.col("strike").count(), size=pl.col("gross_value").sum())
    ranked = sizes.sort("options", "size", "underlying", descending=[True, True, False])
    return ranked["underlying"].to_list()


def payoff(positions: pl.DataFrame, underlying: str, market: Market) -> Payoff:
    """From one portfolio's rows of portfolio_positions on one date.

    Args:
        underlying: One of `underlyings_held`.
    """
    is_own = (_follows_a_spot() & (pl.col("underlying") == underlying)).fill_null(False)
    rows = positions.filter(is_own).sort("expiry", nulls_last=True)
    date, spot, expiry = rows.select("date", "spot", "expiry").row(0)
    sessions = int(market.count_sessions(date, market.shift(expiry, 0))) if expiry else 0
    today, at_expiry = (_gains(rows, market, spot, horizon) for horizon in (0, sessions))

    strikes = rows["strike"].drop_nulls().to_numpy()
    low, high = strikes.min(initial=spot), strikes.max(initial=spot)
    ends = [_LOWEST * spot, _HIGHEST * high / 2, _HIGHEST * high]
    prices = np.unique([*ends, *strikes, *np.geomspace(low / 4, 4 * high, _SEARCH_POINTS)])
    gains = at_expiry(prices)
    units = float((rows["quantity"] * rows["multiplier"]).abs().sum())
    slope = (gains[-1] - gains[-2]) / (prices[-1] - prices[-2])
    slope = slope if abs(slope) > _ROUNDING * units else 0.0
    break_evens = _roots(at_expiry, prices, gains, _ROUNDING * units * spot)
    if slope * gains[-1] < 0:
        break_evens.append(float(prices[-1] - gains[-1] / slope))

    vol = np.nan_to_num(np.median(rows["vol"].drop_nulls().to_list() or [0.0]))
    reach = max(_DEVIATIONS * vol * math.sqrt(market.years(date, expiry or date)), _LEAST_REACH)
    first = min(spot * math.exp(-reach), low * math.exp(-_MARGIN))
    last = max(spot * math.exp(reach), high * math.exp(_MARGIN))
    shown = np.unique([spot, *strikes, *np.linspace(first, last, _CURVE_POINTS)])
    others = positions.filter(~is_own, is_at_risk() | ~pl.col("is_valued"))
    return Payoff(
        underlying,
        date,
        spot,
        expiry,
        pl.DataFrame({"price": shown, "today": today(shown), "at_expiry": at_expiry(shown)}),
        tuple(break_evens),
        largest_loss=math.inf if slope < 0 else max(0.0, float(-gains.min())),
        largest_gain=math.inf if slope > 0 else max(0.0, float(gains.max())),
        left_out=tuple(others["ticker"].unique(maintain_order=True)),
    )


def _follows_a_spot() -> pl.Expr:
    return is_at_risk() & by_product(lambda product: product.has_spot)


def _gains(
    rows: pl.DataFrame, market: Market, spot: float, horizon: int
) -> Callable[[Floats], Floats]:
    legs = legs_of(rows, market, horizon)
    deltas = _deepest_deltas(legs) if horizon else np.ones(len(legs))
    groups = [(delta, legs.take(deltas == delta)) for delta in np.unique(deltas)]

    def at(prices: Floats) -> Floats:
        gains = np.zeros(prices.size)
        for delta, group in groups:
            returns = np.maximum((prices / spot - 1) / delta, _LOWEST - 1)
            shocks = SpotAndVolShifts(returns, np.zeros(prices.size))
            gains -= reprice(group, shocks).losses.sum(axis=1)
        return gains

    return at


def _deepest_deltas(legs: Legs) -> Floats:
    """Each live call's delta far in the money, which its yield keeps from one. One for the rest.

    Dividing the spot's move by it fixes that yield in money. As a share of an ever higher price,
    the least yield would leave a bought calendar spread with no limit to its loss.
    """
    smile = legs.smile
    prepaid = smile.forward * smile.discount / smile.spot
    deltas = np.where(legs["style"] == "american", np.maximum(prepaid, 1.0), prepaid)
    return np.where((legs["type"] == "call") & (legs.years > 0), deltas, 1.0)


def _roots(
    gains_at: Callable[[Floats], Floats], prices: Floats, gains: Floats, rounding: float
) -> list[float]:
    is_clear = np.abs(gains) > rounding
    prices, signs = prices[is_clear], np.sign(gains[is_clear])
    return [
        scipy.optimize.brentq(lambda price: gains_at(np.array([price]))[0], *prices[at : at + 2])
        for at in np.flatnonzero(np.diff(signs))
    ]
