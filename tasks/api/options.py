"""The client's methods on one underlying's options."""

from __future__ import annotations

import datetime as dt
import difflib
import warnings
from typing import TYPE_CHECKING

from gregas.tasks.api.arguments import DateLike, as_date, as_ticker
from gregas.tasks.api.reader import Reader
from gregas.tasks.errors import GregasError

if TYPE_CHECKING:
    import polars as pl

    from gregas.tasks.api.stored_surface import StoredSurface


class OptionMethods(Reader):
    def chain(
        self, underlying: str, date: DateLike | None = None, expiry: DateLike | None = None
    ) -> pl.DataFrame:
        """Each option of an underlying at one close, with its quote, its mark and its Greeks.

        Args:
            underlying: A ticker, such as PETR4.
            date: By default, the latest day that is computed.
            expiry: Keeps only the options that expire on that day.

        Returns:
            A row for each contract, by expiry, type and strike. The mark, its volatility, the
            Greeks and `status` are those of `option_marks`; the quote is `option_analytics`'.
        """
        ticker, day = as_ticker(underlying, "underlying"), as_date(date)
        wanted = as_date(expiry, "expiry")
        with self.snapshot():
            day = self._computed_day(ticker, day)
            rows = self.query("client/chain", underlying=ticker, date=day)
        return _of_expiry(rows, ticker, day, wanted)

    def distributions(
        self, underlying: str, date: DateLike | None = None, expiry: DateLike | None = None
    ) -> pl.DataFrame:
        """The underlying's price at each expiry: as the market prices it, and by past returns.

        Args:
            underlying: A ticker, such as PETR4.
            date: By default, the latest day that is computed.
            expiry: Keeps only that expiry.

        Returns:
            The rows of `price_distributions`. Their `source` is market, esscher or historical.
        """
        ticker, day = as_ticker(underlying, "underlying"), as_date(date)
        wanted = as_date(expiry, "expiry")
        with self.snapshot():
            day = self._computed_day(ticker, day)
            rows = self.query("client/distributions", underlying=ticker, date=day)
        if "market" not in rows["source"]:
            advice = f"`gregas run --from {day} --to {day}`"
            raise GregasError(
                f"{ticker}: the distributions of {day} are not computed. Run {advice}."
            )
        return _of_expiry(rows, ticker, day, wanted)

    def surface(self, underlying: str, date: DateLike | None = None) -> StoredSurface:
        """An underlying's volatility surface, which prices any strike and expiry.

        Args:
            underlying: A ticker, such as PETR4.
            date: By default, the latest day that is computed.
        """
        from gregas.tasks.api.stored_surface import StoredSurface

        ticker, day = as_ticker(underlying, "underlying"), as_date(date)
        with self.snapshot():
            day = self._computed_day(ticker, day)
            rows = self.query("client/surface", underlying=ticker, date=day)
        try:
            return StoredSurface.from_rows(rows)
        except ValueError as error:
            cause = error if rows.height else f"{ticker} has no surface on {day}"
            raise GregasError(f"{cause}.") from error

    def _computed_day(self, underlying: str, date: dt.date | None) -> dt.date:
        """The day asked for, or the latest with a surface. It warns if its results are stale."""
        days = self.query("client/option_days", underlying=underlying)
        if days.is_empty():
            known = self.query("client/underlyings")["underlying"].to_list()
            close = difflib.get_close_matches(underlying, known) or known[:10]
            hint = f"Try {', '.join(close)}." if close else "None are loaded."
            raise GregasError(f"There are no option quotes on {underlying!r}. {hint}")
        quoted, computed = days["date"], days.filter("is_computed")["date"]
        day: dt.date = date or (computed if computed.len() else quoted)[-1]
        if day not in quoted:
            nearest = [*quoted.filter(quoted < day).tail(1), *quoted.filter(quoted > day).head(1)]
            hint = " or ".join(map(str, nearest))
            raise GregasError(f"There are no option quotes on {underlying} for {day}. Try {hint}.")
        advice = f"`gregas run --from {day} --to {day}`"
        if day not in computed:
            raise GregasError(f"{underlying}: {day} is not computed yet. Run {advice}.")
        if days.filter(date=day)["is_stale"].item():
            message = (
                f"{underlying}: the results of {day} are stale, and may change after {advice}."
            )
            warnings.warn(message, stacklevel=3)
        return day


def _of_expiry(
    rows: pl.DataFrame, ticker: str, day: dt.date, wanted: dt.date | None
) -> pl.DataFrame:
    if wanted and wanted not in rows["expiry"]:
        listed = ", ".join(map(str, rows["expiry"].unique().sort()))
        raise GregasError(f"On {day}, no option on {ticker} expires on {wanted}. Try {listed}.")
    return rows.filter(expiry=wanted) if wanted else rows
