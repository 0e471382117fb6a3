"""The client's methods on the risk of a book."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from gregas.tasks.api.arguments import (
    DateLike,
    as_date,
    as_flag,
    as_horizon,
    as_name,
    as_quantities,
    as_shock,
)
from gregas.tasks.api.reader import Reader
from gregas.tasks.errors import GregasError

if TYPE_CHECKING:
    from gregas.tasks.api.what_if.books import BookLike
    from gregas.tasks.api.what_if.request import Request
    from gregas.tasks.api.what_if.result import Risk
    from gregas.tasks.sources.records import ReadOptions

_FIRST_FORMAT_WITH_SURFACES = 9


class RiskMethods(Reader):
    def risk(
        self,
        book: BookLike | None = None,
        *,
        portfolio: str | None = None,
        add: Mapping[str, float] | None = None,
        date: DateLike | None = None,
        horizon: int | None = None,
        shocks: Mapping[str, object] | None = None,
        with_history: bool = True,
        options: ReadOptions | None = None,
    ) -> Risk:
        """The value, Greeks, VaR, contributions and stress of a book, as a run would store them.

        Args:
            book: Quantities by ticker, a polars or pandas frame with the columns of a book's
                file, or the path of any book that `gregas load` takes. Without it, the stored
                portfolios.
            portfolio: Picks one portfolio, or names a book that has no name. A new name with
                `add` and no book tries those trades alone.
            add: Trades to try: quantities by ticker, added to each portfolio.
            date: The close at which it is valued; by default the latest that a run has reached.
            horizon: Sessions that the VaR looks ahead; by default the setting `horizon_days`.
            shocks: One more scenario, written as in the settings: {"PETR4": "-20%"}.
            with_history: Without it `historical_stress` is empty, and `scenarios` lacks the shipped
                ones that no limit needs, which saves time.
            options: What a file does not say itself, such as its decimal separator.

        Raises:
            GregasError: If an argument is wrong, or no portfolio can be valued, or a trade cannot.
        """
        asked = book, portfolio, add, date, options, with_history, horizon, shocks
        return self._answer(self._request(*asked))

    def _request(
        self,
        book: BookLike | None,
        portfolio: str | None,
        add: Mapping[str, float] | None,
        date: DateLike | None,
        options: ReadOptions | None,
        with_history: bool = False,
        horizon: int | None = None,
        shocks: Mapping[str, object] | None = None,
    ) -> Request:
        from gregas.tasks.api.what_if.books import read_any_book
        from gregas.tasks.api.what_if.request import Request
        from gregas.tasks.settings.reading import read_settings

        portfolio = None if portfolio is None else as_name(portfolio, "portfolio")
        trades = {} if add is None else as_quantities(add, "add")
        day, with_history = as_date(date), as_flag(with_history, "with_history")
        settings = read_settings(self.home)
        if horizon is not None:
            at_horizon = settings.book.model_copy(update={"horizon_days": as_horizon(horizon)})
            # A limit on the VaR is one on the VaR of the settings' own horizon.
            is_own = at_horizon == settings.book
            limits = tuple(it for it in settings.risk_limits if is_own or not it.is_of_forecast)
            settings = settings.model_copy(update={"book": at_horizon, "risk_limits": limits})
        given = read_any_book(book, portfolio, options, settings, self._recall)
        return Request(given, portfolio, trades, day, with_history, settings, as_shock(shocks))

    def _answer(self, request: Request) -> Risk:
        from gregas.tasks.api.what_if.answer import answer

        def compute() -> Risk:
            if self.format_version < _FIRST_FORMAT_WITH_SURFACES:
                raise GregasError(
                    "Run `gregas run` first: this warehouse was written by an earlier gregas."
                )
            with self._connection() as connection:
                return answer(connection, request, self._recall)

        return self._recall(("risk", request.key()), compute).clone()
