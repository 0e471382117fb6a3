"""A volatility surface with the rows that it was made from."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from gregas.quant.surface import Surface
from gregas.tasks.api.display import Block, Table, as_html, as_text


@dataclass(frozen=True, repr=False, eq=False)
class StoredSurface(Surface):
    """A `Surface` whose `rows` are those of `vol_surfaces`, one for each expiry."""

    rows: pl.DataFrame

    @classmethod
    def from_rows(cls, rows: pl.DataFrame) -> Self:
        return cls(Surface.from_rows(rows).expiries, rows)

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> list[Block]:
        underlying, date = self.rows.select("underlying", "date").row(0)
        at_the_money = (100 * pl.col("atm_vol")).alias("atm_vol %")
        shown = self.rows.select(
            "expiry", "years", "forward", at_the_money, "quotes_used", "status"
        )
        return [
            f"Volatility surface of {underlying} at the close of {date}",
            Table("Expiries", shown.columns, shown.rows()),
        ]
