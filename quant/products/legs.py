"""Positions as arrays, with their terms at the horizon."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.surface import Smile


class Legs:
    """Some rows of portfolio_positions. `legs[name]` is any column of theirs, or of `arrays`.

    `portfolio.repricing.legs_of` makes them, and says what `arrays` has.
    """

    def __init__(
        self, positions: pl.DataFrame, arrays: dict[str, Any], smiles: Smile, rows: Integers
    ) -> None:
        self._positions, self._arrays, self._smiles, self.rows = positions, arrays, smiles, rows

    def __len__(self) -> int:
        return self.rows.size

    def __getitem__(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self._positions[name].to_numpy()
        return self._arrays[name][self.rows]

    def has(self, name: str) -> bool:
        return name in self._arrays or name in self._positions

    def take(self, which: Integers | Flags | slice) -> Self:
        return type(self)(self._positions, self._arrays, self._smiles, self.rows[which])

    def split(self, name: str) -> list[tuple[Any, Integers]]:
        """Each value of an integer array, with the places of its legs."""
        values = self[name]
        return [(each, np.flatnonzero(values == each)) for each in sorted(set(values.tolist()))]

    @cached_property
    def smile(self) -> Smile:
        """At the horizon, if nothing moves."""
        return self._smiles.take(self.rows)

    @property
    def years(self) -> Floats:
        """From the horizon to the expiry; zero with none."""
        return self._smiles.years[self.rows]

    @property
    def sessions(self) -> Floats:
        return self.years * SESSIONS_PER_YEAR
