"""The size of a corporate event, read from what B3 did to the strikes of the open series.

    new strike = (old strike - amount) / factor

A price move, however large, leaves strikes alone, so it is never read as an event.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gregas.quant.support.arrays import Floats

__all__ = ["AGREEMENT", "MIN_STRIKES", "UNCHANGED", "Adjustment", "read_adjustment"]

AGREEMENT = 0.9  # of the series: a user's file may have a few wrong strikes
MIN_STRIKES = 3  # that must agree, unless the share's markers say which kind of event it is
# Strikes indexed to the dollar drift by a common ratio, with no event.
_SMALLEST_UNMARKED_SPLIT = np.log(1.02)
_CENT, _CENT_PER_THOUSAND = 0.01, 1e-5
_NOISE = 1e-9
_MOST_DECIMALS = 6


class Adjustment(NamedTuple):
    amount: float  # cash per old share
    factor: float  # new shares per old


UNCHANGED = Adjustment(0.0, 1.0)


def read_adjustment(
    old: Floats, new: Floats, shows_cash: bool = False, shows_shares: bool = False
) -> Adjustment | None:
    """What took each series from its `old` strike to its `new` one; None if they cannot tell.

    The flags are the kinds of event that the share's own record shows on that day.

    >>> read_adjustment(np.array([20.0, 22.0, 25.0]), np.array([19.46, 21.46, 24.46]))
    Adjustment(amount=0.54, factor=1.0)
    >>> read_adjustment(np.array([66.87]), np.array([22.29]), shows_shares=True)
    Adjustment(amount=0.0, factor=3.0)
    """
    if np.mean(np.abs(old - new) < _NOISE) >= AGREEMENT:
        return UNCHANGED if len(old) >= MIN_STRIKES else None
    has_many = len(np.unique(old)) >= MIN_STRIKES
    if not has_many and shows_cash == shows_shares:
        return None
    strikes = np.concatenate([old, new])
    tick = _CENT if np.allclose(strikes, strikes.round(2), 0, _NOISE) else _CENT_PER_THOUSAND

    def fits(each: Adjustment, ticks: float) -> bool:
        is_near = np.abs((old - each.amount) / each.factor - new) <= ticks * tick + _NOISE
        is_credible = shows_shares or not 0 < abs(np.log(each.factor)) < _SMALLEST_UNMARKED_SPLIT
        has_moved = np.abs(old - new) > _NOISE
        return bool(is_credible and each.amount >= 0 and np.mean(is_near & has_moved) >= AGREEMENT)

    cash = [Adjustment(_middle(old - new), 1.0)]
    shares = [Adjustment(0.0, factor) for factor in _roundings(_ratio(old, new, tick))]
    if not has_many:  # one or two strikes fit any story, so the marker has to choose
        families = [shares if shows_shares else cash]
    else:
        both = [
            Adjustment(_middle(old - new * factor), factor)
            for factor in _roundings(_slope(old, new))
            if shows_shares or not shows_cash
        ]
        families = [shares, cash, both] if shows_shares else [cash, shares, both]
    # B3 rounds to the nearest tick; a file that kept more decimals may be a whole tick off.
    found = (
        each for family in families for ticks in (0.5, 1) for each in family if fits(each, ticks)
    )
    return next(found, None)


def _middle(amounts: Floats) -> float:
    return round(float(np.quantile(amounts, 0.5, method="lower")), _MOST_DECIMALS)


def _ratio(old: Floats, new: Floats, tick: float) -> float:
    """Of the series near the median ratio, so that neither rounding nor a wrong strike counts."""
    median = np.quantile(old / new, 0.5, method="lower")
    is_near = np.abs(old / median - new) <= np.maximum(2 * tick, 0.01 * new)
    return float(old[is_near].sum() / new[is_near].sum())


def _slope(old: Floats, new: Floats) -> float:
    """The median slope between each low strike and its partner in the upper half."""
    distinct, places = np.unique(old, return_index=True)
    half = (len(distinct) + 1) // 2
    rise, run = (each[half:] - each[:-half] for each in (distinct, new[places]))
    return float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 1.0


def _roundings(factor: float) -> Iterator[float]:
    """Simplest first: companies split 3 for 1, or group 10 into 1, rather than 2.9996."""
    for decimals in range(_MOST_DECIMALS + 1):
        yield round(factor, decimals) if factor >= 1 else 1 / round(1 / factor, decimals)
