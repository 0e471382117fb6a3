"""The risk of a book, as the caller gets it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import polars as pl

from gregas.quant.measures import MEASURES
from gregas.quant.measures.payoff import underlyings_held
from gregas.quant.measures.shares import shares_of

TABLES = tuple(measure.name for measure in MEASURES)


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
    more: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # read as attributes too

    @classmethod
    def of(cls, frames: Mapping[str, pl.DataFrame]) -> "Risk":
        """From a frame for each of TABLES. A measure needs no field of its own here."""
        return cls(**_as_fields(frames))

    @property
    def shares(self) -> pl.DataFrame:
        """Each figure as a share of net assets."""
        return shares_of({name: getattr(self, name) for name in TABLES})

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in (more := vars(self).get("more", {})):
            raise AttributeError(f"Risk has no {name!r}. Its tables are {', '.join(TABLES)}.")
        return more[name]

    @property
    def underlyings(self) -> list[str]:
        """Those that `Client.payoff` can draw, the one with the most options first."""
        return underlyings_held(self.positions)

    def clone(self) -> "Risk":
        """The same figures in frames of their own, which a caller may change. No data is copied."""
        frames = {name: getattr(self, name).clone() for name in TABLES}
        return replace(self, before=self.before and self.before.clone(), **_as_fields(frames))

    def __repr__(self) -> str:
        from gregas.tasks.api.what_if.page import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from gregas.tasks.api.what_if.page import page_html

        return page_html(self)


def _as_fields(frames: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    more = dict(frames)
    return {it.name: more.pop(it.name) for it in fields(Risk) if it.name in more} | {"more": more}
