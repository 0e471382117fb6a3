"""Events with a date, such as elections and results, and the jumps that options price.

The variance that accrues between two expiries is the difference of their total variances. A jump's
variance is what its span has in excess of the spans beside it.
"""

import datetime as dt
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import B3, SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Days, Flags, Floats, as_days
from gregas.quant.support.session_windows import runs

# Tickers, each with the first sessions to close after its news. The index's move the whole market.
StatedEvents = tuple[tuple[str, tuple[dt.date, ...]], ...]

_FIRST_ELECTION, _LAST_ELECTION = 1998, 2098
# Of the GARCH volatility. A steeply falling term structure would otherwise pass for a huge jump.
_LEAST_QUIET_VOL = 0.75
# A jump with no date shows by this many daily deviations, in a span this much more volatile.
_TELLING_JUMP, _TELLING_VOL_RATIO = 1.5, 1.25
_LONGEST_TELLING_SPAN = 25 / SESSIONS_PER_YEAR


def election_days() -> Days:
    """Brazil's general elections: the first and last Sundays of October, every four years.

    >>> [str(day) for day in election_days() if str(day).startswith("2022")]
    ['2022-10-02', '2022-10-30']
    """
    years = range(_FIRST_ELECTION, _LAST_ELECTION + 1, 4)
    firsts = np.array([f"{year}-10-01" for year in years], "datetime64[D]")
    rounds = (
        np.busday_offset(firsts, 0, "forward", weekmask="Sun"),
        np.busday_offset(firsts + 30, 0, "backward", weekmask="Sun"),
    )
    return np.sort(np.concatenate(list(rounds)))


class TermStructure(NamedTuple):
    """One underlying's quoted expiries on one date, as the spans that end at each."""

    expiries: Days
    years: Floats  # of each span
    variances: Floats  # that accrue in each span
    is_firm: Flags  # the expiry has enough quotes to tell a jump from noise
    garch_vol: float

    def jump_variances(self, events: Days) -> Floats:
        """For each of all the events to come; NaN where no quotes size it."""
        spans = np.searchsorted(self.expiries, events)
        quiet = np.setdiff1d(np.arange(self.years.size), spans)
        found = np.full(events.size, np.nan)
        for span in np.unique(spans[spans < self.years.size]):
            beside = np.concatenate([quiet[quiet < span][-1:], quiet[quiet > span][:1]])
            usual = self.garch_vol**2
            if beside.size:
                usual = self.variances[beside].sum() / self.years[beside].sum()
                usual = np.fmax(usual, (_LEAST_QUIET_VOL * self.garch_vol) ** 2)
            excess = np.maximum(self.variances[span] - usual * self.years[span], 0.0)
            found[spans == span] = excess / np.count_nonzero(spans == span)
        return found

    def prices_undated_jump(self, events: Days, end: np.datetime64) -> bool:
        """Whether a span that starts before `end`, and has none of the `events`, stands out."""
        rates, dated = self.variances / self.years, np.searchsorted(self.expiries, events)
        for span in range(min(int(np.searchsorted(self.expiries, end)) + 1, rates.size - 1)):
            if span in dated or not self.is_firm[max(span - 1, 0) : span + 1].all():
                continue
            # After a crash the front is high too, but then so is the GARCH forecast.
            usual = np.nanmax([rates[span + 1], rates[abs(span - 1)], self.garch_vol**2])
            sessions = self.years[span] * SESSIONS_PER_YEAR
            if (
                self.years[span] <= _LONGEST_TELLING_SPAN
                and rates[span] >= _TELLING_VOL_RATIO**2 * usual
                and (rates[span] - usual) * sessions >= _TELLING_JUMP**2 * usual
            ):
                return True
        return False


class EventCalendar:
    """The events and the term structures of some `dates`."""

    def __init__(
        self,
        market: Market,
        surfaces: pl.DataFrame,
        garch_vols: pl.DataFrame,
        stated: StatedEvents,
        dates: pl.Series,
    ) -> None:
        self.market, self._stated = market, dict(stated)
        day, is_wanted = ["date", "underlying"], pl.col("date").is_between(dates.min(), dates.max())
        quoted = (
            surfaces.filter(is_wanted, pl.col("status").is_in(["ok", "thin"]), pl.col("years") > 0)
            .sort("expiry")
            .unique([*day, "years"], keep="first", maintain_order=True)
            .join(garch_vols.filter(is_wanted).select(*day, "vol"), on=day, how="left")
            .sort(*day, "years")
        )
        self._rows = {
            (date, name): slice(start, stop)
            for date, name, start, stop in runs(quoted, *day).select(*day, "start", "stop").rows()
        }
        self._columns = [
            as_days(quoted["expiry"]),
            *(quoted[name].to_numpy() for name in ("years", "ssvi_theta", "vol")),
            (quoted["status"] == "ok").to_numpy(),
        ]
        self.sessions_of = cache(self._sessions_of)

    def term_structure(self, date: dt.date, name: str) -> TermStructure:
        rows = self._rows.get((date, name), slice(0))
        expiries, years, thetas, vols, is_firm = (each[rows] for each in self._columns)
        spans, accrued = (np.diff(each, prepend=0.0) for each in (years, thetas))
        return TermStructure(expiries, spans, accrued, is_firm, vols[0] if vols.size else np.nan)

    def firm_expiries(self, date: dt.date, name: str) -> int:
        return int(self.term_structure(date, name).is_firm.sum())

    def _sessions_of(self, name: str) -> Days:
        """The sessions that its own events and the market's move, in order."""
        days = (*self._stated.get(name, ()), *self._stated.get(self.market.index, ()))
        known = np.array(days, "datetime64[D]")
        if self.market is B3:
            known = np.concatenate([known, election_days()])
        return np.unique(self.market.shift(known - 1, 1))
