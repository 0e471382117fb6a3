"""The client's methods on what a run stored for the daily review: limits, P&L and scenarios."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING

from gregas.tasks.api.arguments import DateLike, as_date, as_name
from gregas.tasks.api.reader import Reader
from gregas.tasks.errors import GregasError

if TYPE_CHECKING:
    import polars as pl

    from gregas.tasks.api.explanation import Explanation


class ReviewMethods(Reader):
    def limits(self, date: DateLike | None = None, portfolio: str | None = None) -> pl.DataFrame:
        """Each limit with its use and headroom: rows of portfolio_limits, the worst first.

        A limit that no run has checked against today's input and settings has the status `unknown`,
        and `left_out` says why.

        Args:
            date: The close; by default each portfolio's latest.
            portfolio: Only this one.
        """
        from gregas.tasks.api.limit_checks import checked_limits
        from gregas.tasks.settings.reading import read_settings

        day, settings = as_date(date), read_settings(self.home)
        with self._connection() as connection:
            if day or portfolio is not None:
                self._days(day, portfolio)
            return checked_limits(connection, settings, day, portfolio)

    def explain(self, portfolio: str | None = None, date: DateLike | None = None) -> Explanation:
        """One session's P&L by position and cause, and the change of the VaR by cause.

        Args:
            portfolio: Only this one.
            date: The session on which it was gained; by default each portfolio's latest.
        """
        from gregas.tasks.api.explanation import read_explanation

        with self._connection() as connection:
            return read_explanation(connection, self._days(as_date(date), portfolio))

    def scenarios(self, date: DateLike | None = None, portfolio: str | None = None) -> pl.DataFrame:
        """Stored rows of portfolio_scenarios, the worst first. Arguments are as for `limits`."""
        return self._stored("portfolio_scenarios", "pnl, scenario", date, portfolio)

    def liquidity(self, date: DateLike | None = None, portfolio: str | None = None) -> pl.DataFrame:
        """Stored rows of portfolio_liquidity, the slowest first. Arguments are the same."""
        order = "days_to_liquidate DESC, ticker, expiry"
        return self._stored("portfolio_liquidity", order, date, portfolio)

    def _stored(
        self, table: str, order: str, date: DateLike | None, portfolio: str | None
    ) -> pl.DataFrame:
        from gregas.tasks.warehouse.statements import execute

        sql = f"FROM {table} SEMI JOIN days USING (portfolio, date) ORDER BY portfolio, {order}"
        with self._connection() as connection:
            return execute(connection, sql, days=self._days(as_date(date), portfolio))

    def _days(self, day: dt.date | None, portfolio: str | None) -> pl.DataFrame:
        """The portfolio and date of each one that is meant. It is an error if there is none."""
        days = self.query("review/days", date=day)
        names = days["portfolio"].to_list()
        if not names:
            raise GregasError("No portfolio is stored. Load one with `gregas load`.")
        if portfolio is not None:
            if as_name(portfolio, "portfolio") not in names:
                raise GregasError(f"Unknown portfolio {portfolio!r}. Stored: {', '.join(names)}.")
            days = days.filter(portfolio=portfolio)
        if (computed := days.drop_nulls("date")).is_empty():
            latest = f" The latest is {days['latest'].max()!s}." * bool(days["latest"].count())
            when = f"for {day}" if day else "yet"
            raise GregasError(f"No portfolio's figures are computed {when}.{latest}")
        return computed.select("portfolio", "date")
