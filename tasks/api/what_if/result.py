"""The risk of a book, as the caller gets it."""

from dataclasses import dataclass, replace

import polars as pl

TABLES = (
    *("var", "values", "greeks", "positions", "contributions"),
    *("stress", "rate_stress", "dv01", "historical_stress"),
)


@dataclass(frozen=True, repr=False)
class Risk:
    """Each frame is named and laid out as a `portfolio_` table, less what the future tells."""

    var: pl.DataFrame
    values: pl.DataFrame
    greeks: pl.DataFrame
    positions: pl.DataFrame
    contributions: pl.DataFrame
    stress: pl.DataFrame
    rate_stress: pl.DataFrame
    dv01: pl.DataFrame
    historical_stress: pl.DataFrame
    before: "Risk | None" = None  # the same without the trades, if any were added
    notes: tuple[str, ...] = ()  # how the book was understood
    warnings: tuple[str, ...] = ()
    refusals: tuple[str, ...] = ()  # why some portfolios have no rows

    def clone(self) -> "Risk":
        """The same figures in frames of their own, which a caller may change. No data is copied."""
        frames = {name: getattr(self, name).clone() for name in TABLES}
        return replace(self, before=self.before and self.before.clone(), **frames)

    def __repr__(self) -> str:
        from gregas.tasks.api.what_if.page import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from gregas.tasks.api.what_if.page import page_html

        return page_html(self)
