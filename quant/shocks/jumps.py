"""What the events within a horizon add to past sessions' scenarios, which hardly hold any.

Each event adds a normal jump of the size that options price, and takes that variance out of every
later expiry. An event of the whole market moves all shares together, each by its beta.
"""

import datetime as dt
import math
from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import scipy

from gregas.quant.factors.events import EventCalendar
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.proxies import family_of, known_proxies
from gregas.quant.support.arrays import Floats, Integers

# A share's options overrule its beta by degrees, as they price from the first to the second of
# these times the jump. Otherwise their noise would unhedge it from the index.
_OWN_JUMP_RATIOS = 1.25, 1.75
_PRIMES = 2, 3, 7, 11, 13, 19  # whose roots give each event draws that are unrelated to the others'
_MOST_CRUSHED = 0.9  # of an expiry's total variance


class Jump(NamedTuple):
    session: int  # counted from the date
    # These two are equal for all that the event moves together.
    leader: str  # the ticker whose options size it
    number: int  # among the leader's events
    variance: float  # that the underlying's own options price; NaN if they do not tell
    index_variance: float  # likewise the index's, for an event of the whole market; else NaN


class Outlook:
    """The events from the close of `date` to `horizon` sessions later."""

    def __init__(self, calendar: EventCalendar, date: dt.date, horizon: int) -> None:
        self._calendar, self._date, self._today = calendar, date, np.datetime64(date, "D")
        self._end, self._index = calendar.market.shift(date, horizon), calendar.market.index
        self.jumps, self.caveats = cache(self._jumps), cache(self._caveats)

    def caveats_without_spot(self) -> int:
        """No option sizes what an event of the whole market does to curves and currencies."""
        return BITS["unpriced_event"] if self.jumps(self._index) else 0

    def returns(
        self,
        name: str,
        sessions: Integers,
        set_sizes: tuple[int, ...],
        daily: Callable[[str], Floats],
    ) -> Floats | float:
        """The jumps' log returns within each leg's `sessions`, as scenarios by legs.

        `daily` gives the scenarios' ordinary returns of any name.
        """
        total: Floats | float = 0.0
        for jump in self.jumps(name):
            size = np.sqrt(np.nan_to_num(jump.variance))
            if name != self._index and jump.index_variance > 0:
                implied = _betas(daily(name), daily(self._index), set_sizes)
                implied = implied * np.sqrt(jump.index_variance)
                ratio = size / np.maximum(np.abs(implied), np.finfo(float).eps)
                own = np.interp(ratio, _OWN_JUMP_RATIOS, (0.0, 1.0))
                size = own * np.copysign(size, implied) + (1 - own) * implied
            sets = np.split(daily(jump.leader), np.cumsum(set_sizes[:-1]))
            draws = np.concatenate([_draws(jump, each) for each in sets])
            total = total + (size * draws)[:, None] * (sessions >= jump.session)
        return total

    def crush(self, name: str, thetas: Floats) -> Floats | float:
        """The change of ln(variance) of expiries past the horizon, which have `thetas` today."""
        if not (spent := np.nansum([jump.variance for jump in self.jumps(name)])):
            return 0.0
        return np.asarray(np.log1p(-spent / np.maximum(thetas, spent / _MOST_CRUSHED)))

    def _to_come(self, name: str) -> np.ndarray:
        sessions = reduce(np.union1d, map(self._calendar.sessions_of, _family(name)))
        return sessions[sessions.searchsorted(self._today, side="right") :]

    def _jumps(self, name: str) -> tuple[Jump, ...]:
        events = self._to_come(name)
        if not events.size or events[0] > self._end:
            return ()
        variances = np.full(events.size, np.nan)
        family = sorted(_family(name), key=self._precedence)
        for each in family:
            priced = self._calendar.term_structure(self._date, each).jump_variances(events)
            variances = np.where(np.isnan(variances), priced, variances)
        sessions = self._calendar.market.count_sessions(self._date, events[events <= self._end])
        shared = {} if name == self._index else {it.session: it for it in self.jumps(self._index)}
        return tuple(
            shared[session]._replace(variance=own, index_variance=shared[session].variance)
            if session in shared
            else Jump(session, family[0], number, own, np.nan)
            for number, (session, own) in enumerate(zip(sessions.tolist(), variances, strict=False))
        )

    def _precedence(self, name: str) -> tuple[bool, int, str]:
        """One member's options size the jump of a whole family, or its hedges would break."""
        return name != family_of(name), -self._calendar.firm_expiries(self._date, name), name

    def _caveats(self, name: str) -> int:
        bits = 0
        for jump in self.jumps(name):
            is_sized = np.fmax(jump.variance, jump.index_variance) > 0
            bits |= BITS["known_event" if is_sized else "unpriced_event"]
        structure = self._calendar.term_structure(self._date, name)
        if structure.prices_undated_jump(self._to_come(name), self._end.flat[0]):
            bits |= BITS["priced_jump"]
        return bits


@cache
def _family(name: str) -> tuple[str, ...]:
    """The ticker, and what it tracks or its company's other classes, which have the same news."""
    return (name, *(other for other in known_proxies(name) if family_of(other) == family_of(name)))


def _betas(own: Floats, index: Floats, set_sizes: tuple[int, ...]) -> Floats:
    """For each scenario, the beta in its set."""
    starts, is_known = np.cumsum([0, *set_sizes[:-1]]), ~np.isnan(own + index)
    products, squares = (
        np.add.reduceat(np.where(is_known, each * index, 0.0), starts) for each in (own, index)
    )
    return np.repeat(products / np.where(squares > 0, squares, 1.0), set_sizes)


def _draws(jump: Jump, leading: Floats) -> Floats:
    """Normal draws that are spread evenly over the ranks of the `leading` returns.

    Shuffled ones would leave it to chance whether the few worst scenarios gain or lose by a jump.
    """
    step = math.sqrt(_PRIMES[jump.number % len(_PRIMES)])
    ranks = leading.argsort(kind="stable").argsort()
    return np.asarray(scipy.special.ndtri((ranks + 0.5) * step % 1))
