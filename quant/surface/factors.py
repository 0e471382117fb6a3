"""The few numbers behind all of a day's smiles, and what is usual for them.

Six factors last from day to day: the short and the long log volatility, skew, bend, the yield and
its excess at the short end. Three gaps last a day: those of the solver, and one between the
forwards and the close.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.surface.solver import BASIS, BEND, FACTORS, LEVEL, OPENING_GAP, SKEW

_FORWARD_GAP, _SHORT, _LONG, _SKEW, _BEND, _YIELD, _SHORT_YIELD = range(2, FACTORS)
LASTING = slice(_SHORT, FACTORS)
SIZE = FACTORS - _SHORT
VOLS = 2  # the first lasting factors are volatilities

_UNKNOWN_VOL, _UNKNOWN_VOL_SPREAD = 0.35, 0.4
_GARCH_SHARES = (0.55, 0.25)  # of the usual short and long level; recent returns are the rest
_SHARE_SHAPE, _INDEX_SHAPE = (-0.15, -0.95), (-0.55, -0.95)  # the usual skew and bend
_SPREADS = (0.3, 0.25, 0.3, 0.3, 0.01, 0.01)  # of each lasting factor about its usual value
_DAILY_MOVES = (0.06, 0.025, 0.04, 0.04, 0.001, 0.001)
_LOOSE_YIELDS = 3.0  # times those, for an index or a share whose strikes ignore dividends
_FEE_SPREADS = (0.3, 0.5)  # added to those of the yields, for a share that is hard to borrow
_HIGH_FEE = 0.1  # a remembered yield that shows such a share
_LEVEL_CORRELATION = 0.75

# In daily deviations: the gap of all trades, of the opening and of the forwards. A share can be
# dealt at its close. An index cannot, and its options follow the future.
_CARRY_GAPS, _LOOSE_GAPS = (0.1, 0.6, 0.02), (0.05, 0.3, 0.15)
_OPENING_SHARE = 0.6  # of the day's return, made after the opening

_SHORT_VOL_YEARS, _SHORT_YIELD_YEARS = 0.25, 0.1  # over which the short factor fades
_NEAR_YEARS = 5 / 252  # nearer than this, one event is much of the variance left
_NEAR_SKEW_LOSS = 0.5  # the last days' smile is more even
_DEVIATIONS = (0.06, 0.1, 0.1)  # of a far expiry's level, skew and bend from the factors'
_NEAR_DEVIATIONS = 4.0  # how many times more on the last day
_DEVIATION_REACH = 1.5  # in log time
_BASIS_WANDER, _DIVIDEND_WANDER, _YIELD_WANDER = 0.003, 0.01, 0.02  # in a year
_FEE_WANDER = 0.05


class Belief(NamedTuple):
    """A normal law of the lasting factors for each day."""

    mean: Floats
    covariance: Floats


def has_vol(days: pl.DataFrame) -> Flags:
    return (days["garch_vol"].is_not_null() | days["recent_vol"].is_not_null()).to_numpy()


def usual(days: pl.DataFrame, market: Market) -> Belief:
    """From underlying, garch_vol and recent_vol, either of which may be null."""
    garch, recent = (
        np.log(days[first].fill_null(days[second]).fill_null(_UNKNOWN_VOL).to_numpy())[:, None]
        for first, second in (("garch_vol", "recent_vol"), ("recent_vol", "garch_vol"))
    )
    shapes = np.where(_is_index(days, market), _INDEX_SHAPE, _SHARE_SHAPE)
    mean = np.hstack([recent + (garch - recent) * _GARCH_SHARES, shapes, np.zeros_like(shapes)])
    covariance = np.tile(_covariance(_SPREADS), (days.height, 1, 1))
    covariance[_is_loose(days, market)[:, 0], -2:, -2:] *= _LOOSE_YIELDS**2
    covariance[~has_vol(days), :VOLS, :VOLS] += _UNKNOWN_VOL_SPREAD**2
    return Belief(mean, covariance)


def recalls_fee(prior: Belief, days: pl.DataFrame, market: Market) -> Flags:
    """Whether earlier days showed a share to be hard to borrow."""
    return ~_is_loose(days, market)[:, 0] & (prior.mean[:, -2:].sum(axis=1) > _HIGH_FEE)


def with_fee(prior: Belief, is_hard_to_borrow: Flags) -> Belief:
    """Frees the yields of those days."""
    covariance = prior.covariance.copy()
    covariance[is_hard_to_borrow, -2:, -2:] += np.diag(np.square(_FEE_SPREADS))
    return Belief(prior.mean, covariance)


def daily_change() -> tuple[Floats, Floats]:
    """How much of each factor's distance from usual a day keeps, and the moves' covariance."""
    return np.sqrt(1 - (np.array(_DAILY_MOVES) / _SPREADS) ** 2), _covariance(_DAILY_MOVES)


def with_gaps(prior: Belief, days: pl.DataFrame, market: Market) -> tuple[Floats, Floats]:
    """The mean and precision of all the factors. `days` has log_return and day_variance."""
    mean, precision = np.zeros((days.height, FACTORS)), np.zeros((days.height, FACTORS, FACTORS))
    mean[:, LASTING], precision[:, LASTING, LASTING] = prior.mean, np.linalg.inv(prior.covariance)
    mean[:, OPENING_GAP] = -_OPENING_SHARE * days["log_return"].fill_null(0).to_numpy()
    for gap, spread in enumerate(np.where(_is_loose(days, market), _LOOSE_GAPS, _CARRY_GAPS).T):
        precision[:, gap, gap] = 1 / (spread**2 * days["day_variance"].to_numpy())
    return mean, precision


def term_structure(
    years: Floats, place: Integers, is_hard_to_borrow: Flags, market: Market
) -> dict[str, Floats]:
    """How each expiry follows the factors and the one before it. A day's first has `place` 0."""
    earlier = np.where(place > 0, np.roll(years, 1), 0.0)
    nearness, earlier_nearness = (_NEAR_YEARS / (each + _NEAR_YEARS) for each in (years, earlier))
    shortness = -np.expm1(-years / _SHORT_VOL_YEARS) * _SHORT_VOL_YEARS / years
    loadings = np.zeros((years.size, 4, FACTORS))
    loadings[:, LEVEL, _SHORT], loadings[:, LEVEL, _LONG] = shortness, 1 - shortness
    loadings[:, SKEW, _SKEW], loadings[:, BEND, _BEND] = 1 - _NEAR_SKEW_LOSS * nearness, 1
    loadings[:, BASIS, _FORWARD_GAP], loadings[:, BASIS, _YIELD] = 1, -years
    loadings[:, BASIS, _SHORT_YIELD] = np.expm1(-years / _SHORT_YIELD_YEARS) * _SHORT_YIELD_YEARS

    closeness = (place > 0) * (nearness / earlier_nearness) ** (1 / _DEVIATION_REACH)
    size, earlier_size = 1 + _NEAR_DEVIATIONS * nearness, 1 + _NEAR_DEVIATIONS * earlier_nearness
    link, spread = np.empty((2, years.size, 4))
    link[:, :BASIS], link[:, BASIS] = (closeness * size / earlier_size)[:, None], place > 0
    spread[:, :BASIS] = np.outer(size * np.sqrt(1 - closeness**2), _DEVIATIONS)
    wander = _BASIS_WANDER if market.protects_dividends else _DIVIDEND_WANDER
    spread[:, BASIS] = np.sqrt(
        np.where(is_hard_to_borrow, _FEE_WANDER, wander) ** 2 * (years - earlier)
        + _YIELD_WANDER**2 * (years**3 - earlier**3)
    )
    return {"loadings": loadings, "link": link, "spread": spread}


def _is_index(days: pl.DataFrame, market: Market) -> Flags:
    return days["underlying"].is_in(sorted(market.indices)).to_numpy()[:, None]


def _is_loose(days: pl.DataFrame, market: Market) -> Flags:
    """Whether forwards may well be far from plain carry on the close."""
    return _is_index(days, market) | (not market.protects_dividends)


def _covariance(spreads: tuple[float, ...]) -> Floats:
    correlation = np.eye(SIZE)
    correlation[0, 1] = correlation[1, 0] = _LEVEL_CORRELATION
    return correlation * np.outer(spreads, spreads)
