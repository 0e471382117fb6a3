"""The client's methods on one book's payoff and hedges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from gregas.tasks.api.arguments import DateLike, as_ticker, shown
from gregas.tasks.api.risk import RiskMethods
from gregas.tasks.errors import GregasError

if TYPE_CHECKING:
    import polars as pl

    from gregas.quant.markets import Market
    from gregas.quant.measures.payoff import Payoff
    from gregas.tasks.api.what_if.books import BookLike
    from gregas.tasks.api.what_if.result import Risk
    from gregas.tasks.sources.records import ReadOptions

_USUAL_CONFIDENCE = 0.99


class StructureMethods(RiskMethods):
    def payoff(
        self,
        book: BookLike | None = None,
        *,
        portfolio: str | None = None,
        add: Mapping[str, float] | None = None,
        date: DateLike | None = None,
        underlying: str | None = None,
        options: ReadOptions | None = None,
    ) -> Payoff:
        """One book's gain by an underlying's price, with its break-evens and largest loss.

        It covers the shares, options and futures on that underlying, today and at the first of
        their expiries. Other holdings are named in `left_out`. The arguments are those of `risk`.

        Args:
            underlying: Needed only if the book has several.
        """
        from gregas.quant.measures.payoff import payoff

        wanted = None if underlying is None else as_ticker(underlying, "underlying")
        with self.snapshot():
            risk = self.risk(
                book, portfolio=portfolio, add=add, date=date, with_history=False, options=options
            )
            _require_one_book(risk)
            if not (held := risk.underlyings):
                cause = "The book has no valued share, option or index future."
                raise GregasError(" ".join([cause, *risk.warnings]))
            if (name := wanted or held[0]) not in held or (not wanted and len(held) > 1):
                raise GregasError(f"Give as `underlying` one of the book's: {', '.join(held)}.")
            return payoff(risk.positions, name, self._market_of(risk))

    def hedges(
        self,
        book: BookLike | None = None,
        *,
        portfolio: str | None = None,
        add: Mapping[str, float] | None = None,
        date: DateLike | None = None,
        confidence: float | None = None,
        options: ReadOptions | None = None,
    ) -> pl.DataFrame:
        """Listed hedges of one book, each alone, by how much they cut its calibrated VaR.

        It tries futures, and the shares and most traded options of the index and of the three
        underlyings with most of the VaR. Options are only bought, and within the day's volume.
        The arguments are those of `risk`.

        Args:
            confidence: One of the settings'. By default 0.99, or else their highest.

        Returns:
            Up to twelve rows, the best first. `var` is what `risk` gives with that `quantity`
            added, `value` is what it costs at the mark, and `caveats` are those that it brings.
        """
        from gregas.tasks.api.what_if import hedging

        with self.snapshot():
            request = self._request(book, portfolio, add, date, options)
            risk = self._answer(request)
            _require_one_book(risk)
            forecasts = risk.var.filter(method="calibrated").rows_by_key(
                "confidence", named=True, include_key=True
            )
            level = confidence
            if level is None:
                level = _USUAL_CONFIDENCE if _USUAL_CONFIDENCE in forecasts else max(forecasts)
            if not isinstance(level, float) or level not in forecasts:
                levels = ", ".join(map(str, forecasts))
                raise GregasError(f"confidence is {shown(level)}, not one of {levels}.")
            (before,) = forecasts[level]
            if before["var"] is None:
                cause = f"The book has no VaR to cut ({before['status']})."
                raise GregasError(" ".join([cause, *risk.warnings]))

            def rank() -> pl.DataFrame:
                volumes = hedging.candidates_for(risk, level, self._market_of(risk), self.query)
                with self._connection() as connection:
                    return hedging.rank_hedges(connection, request, self._recall, volumes, before)

            return self._recall(("hedges", request.key(), level), rank).clone()

    def _market_of(self, risk: Risk) -> Market:
        from gregas.quant.markets import MARKETS

        names = risk.positions["underlying"].drop_nulls().unique().sort()
        return MARKETS[self.query("client/market_of", underlyings=names).item()]


def _require_one_book(risk: Risk) -> None:
    names = risk.positions["portfolio"].unique().sort().to_list()
    if not names:
        raise GregasError("With the trades, nothing is held.")
    if len(names) > 1:
        raise GregasError(f"Give as `portfolio` one of {', '.join(names)}.")
