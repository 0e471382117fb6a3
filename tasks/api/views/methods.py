"""The client's views of stored results: the market, an underlying, portfolios and data quality.

A view's methods give polars frames. Its date is a date or ISO text; by default it is the last one
with results. Views show the 99% VaR or, if the settings lack it, that of their highest confidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gregas.tasks.api.arguments import DateLike, as_date, as_name, as_names
from gregas.tasks.api.reader import Reader

if TYPE_CHECKING:
    import datetime as dt

    import polars as pl

    from gregas.tasks.api.views.as_of import AsOf
    from gregas.tasks.api.views.market import MarketView
    from gregas.tasks.api.views.quality import QualityView
    from gregas.tasks.api.views.stored_portfolio import PortfoliosView, PortfolioView
    from gregas.tasks.api.views.underlying import UnderlyingView


class ViewMethods(Reader):
    def dates(self) -> list[dt.date]:
        """The dates that have results, the earliest first."""
        from gregas.tasks.api.views.as_of import computed_days

        return computed_days(self._ask)

    def market(self, date: DateLike | None = None) -> MarketView:
        """Every underlying in one table, the exceptions of single options, and interest rates."""
        from gregas.tasks.api.views.market import MarketView

        return MarketView(self.as_of(date))

    def underlying(self, name: str, date: DateLike | None = None) -> UnderlyingView:
        """One underlying's chains, smiles, distributions, volatility, backtests and returns."""
        from gregas.tasks.api.views.underlying import UnderlyingView

        as_of = self.as_of(date, [as_name(name, "The underlying")])
        return UnderlyingView(as_of, as_of.underlyings[0])

    def portfolios(self, date: DateLike | None = None) -> PortfoliosView:
        """The stored portfolios side by side: VaR, exposures, deliveries and backtests."""
        from gregas.tasks.api.views.stored_portfolio import PortfoliosView

        return PortfoliosView(self.as_of(date))

    def portfolio(self, name: str, date: DateLike | None = None) -> PortfolioView:
        """One stored portfolio's VaR, positions, stress, DV01 and backtests."""
        return self.portfolios(date).named(name)

    def quality(self, date: DateLike | None = None) -> QualityView:
        """The age of the inputs, failed checks, quarantine, refused files and gaps."""
        from gregas.tasks.api.views.quality import QualityView

        return QualityView(self.as_of(date))

    def as_of(self, date: DateLike | None = None, underlyings: Sequence[str] | None = None) -> AsOf:
        """What views are built on: a date that has data, on one of `underlyings` if any."""
        from gregas.tasks.api.views.as_of import choose

        day = as_date(date)
        names = as_names(underlyings, "underlyings") or []
        with self.snapshot():
            return choose(self._ask, day, names, self.is_older_format)

    def _ask(self, query: str, parameters: dict[str, Any]) -> pl.DataFrame:
        from gregas.tasks.warehouse.statements import execute

        def read() -> pl.DataFrame:
            with self._connection() as connection:
                return execute(connection, query, parameters or None)

        return self._recall(("view", query, repr(parameters)), read).clone()
