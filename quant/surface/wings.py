"""The fitted densities of liquid expiries, which price in place of their eSSVI smiles.

Each is stored with the eSSVI parameters at which it was fitted. When time or a scenario changes
those, every quantile of the density moves as that of the eSSVI smile does, and the mean is put back
at the forward. The result is still a distribution, so no butterfly has a negative price.
"""

import base64
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.surface import grid

_SHAPE = 3  # theta, rho and psi come before the density
_WIDTH = _SHAPE + grid.POINTS.size
_STORED = np.dtype("<f8")
# From the forward, of the quantiles that are moved. Prices between them move in proportion.
_DEVIATIONS = 1.5 * np.sinh(np.linspace(-2.1, 2.1, 15))
_LEAST_THETA = 1e-16
_NEIGHBOURS = 1.2  # expiries whose thetas are within this ratio may cross in a scenario


@dataclass(frozen=True, eq=False)
class Curves:
    """A row for each expiry: theta, rho, psi and the density at the points of `grid`."""

    rows: Floats

    @cached_property
    def densities(self) -> Floats:
        return np.ascontiguousarray(self.rows[:, _SHAPE:])

    @cached_property
    def _values(self) -> Floats:
        return grid.point_values(self.densities)

    def time_value(self, row: Integers, moneyness: Floats) -> Floats:
        return grid.time_values(self.densities, self._values, row, moneyness)

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The quantiles that are moved, their scores, and their puts and calls with a zero."""
        log_knots, scores = _quantiles(self.rows[:, :_SHAPE].T, self.rows[:, 0])
        knots = np.exp(log_knots)
        values = self.time_value(np.arange(len(self.rows)), knots)
        puts, calls = values + np.maximum(knots - 1, 0), values + np.maximum(1 - knots, 0)
        return knots, scores, np.pad(puts, ((1, 0), (0, 0))), np.pad(calls, ((0, 1), (0, 0)))

    def moved_time_value(self, row: Integers, shape: Floats, moneyness: Floats) -> Floats:
        """The same once theta, rho and psi have become `shape`. The last axis is the options'."""
        # Neighbouring options mostly share an expiry and a scenario, and so the work.
        is_new = np.append(
            True, (row[1:] != row[:-1]) | (shape[:, 1:] != shape[:, :-1]).any(axis=0)
        )
        law = np.cumsum(is_new) - 1
        knots, scores, puts, calls = (each.take(row[is_new], axis=1) for each in self._pieces)
        images = _images(shape.compress(is_new, axis=1), self.rows[row[is_new], 0], scores)
        # Piece i of the map ends at knot i. The first and the last are proportional.
        slopes = np.empty(puts.shape)
        slopes[0], slopes[-1] = images[0] / knots[0], images[-1] / knots[-1]
        slopes[1:-1] = np.diff(images, axis=0) / np.diff(knots, axis=0)
        below, above = np.zeros((2, *puts.shape))
        for i in range(_DEVIATIONS.size):
            below[i + 1] = below[i] + slopes[i] * (puts[i + 1] - puts[i])
            above[-2 - i] = above[-1 - i] + slopes[-1 - i] * (calls[-2 - i] - calls[-1 - i])
        mean = (images[0] + above[0] - below[1])[law]

        strike = moneyness * mean
        at, laws = law.copy(), images.shape[1]
        for half in (8, 4, 2, 1):  # a binary search of the fifteen knots
            at += half * laws * (images.take(at + (half - 1) * laws) < strike)
        start = np.maximum(at - laws, law)
        slope = slopes.take(at)
        source = knots.take(start) + (strike - images.take(start)) / slope
        value = self.time_value(row, source)
        put = below.take(at) + slope * (value + np.maximum(source - 1, 0) - puts.take(at))
        call = above.take(at) + slope * (value + np.maximum(1 - source, 0) - calls.take(at))
        return np.maximum(np.where(moneyness < 1, put, call), 0.0) / mean


class _Ladder(NamedTuple):
    """The expiries of each scenario in turn."""

    row: Integers
    shape: Floats
    neighbours: Integers  # how many of those before each are near enough to be a floor under it


@dataclass(frozen=True, eq=False)
class Wings:
    """Which of the `curves` each smile has; -1 for none. It is indexed as a smile's arrays are."""

    curves: Curves
    row: Integers
    ladder: _Ladder | None = None
    rung: Integers | None = None  # each smile's place in the ladder

    @classmethod
    def of(cls, row: Integers, shape: Floats, densities: Floats) -> Self:
        """`shape` has a row of theta, rho and psi for each density."""
        return cls(Curves(np.hstack([shape, densities])), row)

    @classmethod
    def from_text(cls, texts: pl.Series) -> Self | None:
        """The reverse of `as_text`; None if no smile has wings."""
        distinct = texts.drop_nulls().unique(maintain_order=True)
        if distinct.is_empty():
            return None
        numbers = np.frombuffer(b"".join(distinct.str.decode("base64")), _STORED)
        row = texts.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1)
        return cls(Curves(numbers.reshape(distinct.len(), _WIDTH)), row.to_numpy())

    def as_text(self) -> pl.Series:
        """Base64, since a column of lists cannot be written to CSV or to a spreadsheet."""
        texts = [base64.b64encode(row).decode() for row in self.curves.rows.astype(_STORED)]
        return pl.Series("wings", [*texts, None], pl.String).gather(self.row)

    def __getitem__(self, index: Any) -> Self:
        rung = None if self.rung is None else self.rung[index]
        return replace(self, row=self.row[index], rung=rung)

    def in_scenarios(self, theta: Floats, rho: Floats, psi: Floats) -> Self:
        """For smiles that are scenarios by expiries, in order of time.

        Two expiries whose eSSVI smiles nearly meet could cross by their wings. So an option is
        then worth at least the same one on each such earlier expiry.
        """
        row, neighbours = np.broadcast_to(self.row, theta.shape), np.zeros(theta.shape, np.int64)
        for back in range(1, theta.shape[1]):
            neighbours[:, back:] += theta[:, back:] < _NEIGHBOURS * theta[:, :-back]
        shape = np.array([theta, rho, psi]).reshape(_SHAPE, -1)
        ladder = _Ladder(row.ravel(), shape, neighbours.ravel())
        return type(self)(self.curves, row, ladder, np.arange(row.size).reshape(row.shape))

    def mixed(self, later: Self, share: Floats, shape: Floats) -> Self:
        """That `share` of the way to the `later` ones, at which theta, rho and psi are `shape`."""
        is_later = share == 1
        row = np.where(is_later, later.row, self.row)
        is_mixed = (share > 0) & ~is_later & (row >= 0) & (later.row >= 0)
        if not is_mixed.any():
            return replace(self, row=row)
        keys = [self.row[is_mixed], later.row[is_mixed], share[is_mixed], *shape[:, is_mixed]]
        distinct, which = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        first, second = self.curves.densities[distinct[:, :2].T.astype(np.int64)]
        weight = distinct[:, 2:3]
        added = np.hstack([distinct[:, 3:], (1 - weight) * first + weight * second])
        row[is_mixed] = len(self.curves.rows) + which
        return type(self)(Curves(np.vstack([self.curves.rows, added])), row)

    def time_value(self, moneyness: Floats, theta: Floats, rho: Floats, psi: Floats) -> Floats:
        """Over the forward, at strike / forward. NaN for a smile with no wings or no time left."""
        row, moneyness, *parts = np.broadcast_arrays(self.row, moneyness, theta, rho, psi)
        values = np.full(row.shape, np.nan)
        is_live = (row >= 0) & (parts[0] > _LEAST_THETA)
        is_moved = np.zeros(row.shape, bool)
        for fitted, part in zip(self.curves.rows[:, :_SHAPE].T, parts, strict=True):
            is_moved |= fitted[self.row] != part
        if (at := is_live & ~is_moved).any():
            values[at] = self.curves.time_value(row[at], moneyness[at])
        if (at := is_live & is_moved).any():
            shape = np.array([part[at] for part in parts])
            values[at] = self.curves.moved_time_value(row[at], shape, moneyness[at])
        if self.ladder and self.rung is not None and self.ladder.neighbours.any():
            rows, shapes, neighbours = self.ladder
            rung = np.broadcast_to(self.rung, row.shape)
            reach = np.where(is_live, neighbours[rung], 0)
            for back in range(1, reach.max(initial=0) + 1):
                at = (reach >= back) & (rows[rung - back] >= 0)
                if (earlier := rung[at] - back).size:
                    floor = self.curves.moved_time_value(
                        rows[earlier], shapes.take(earlier, axis=1), moneyness[at]
                    )
                    values[at] = np.maximum(values[at], floor)
        return values


def text_of(wings: Wings | None) -> pl.Expr:
    """The column `wings` of vol_surfaces and portfolio_positions."""
    return pl.lit(None, pl.String) if wings is None else pl.lit(wings.as_text())


def _quantiles(shape: Floats, fitted_theta: Floats) -> tuple[Floats, Floats]:
    """eSSVI's log strikes at _DEVIATIONS, and the normal scores of their chances of being reached.

    With s the deviation at log strike k, the chance of ending below it is N(d) + N'(d) ds/dk, where
    d = k / s + s / 2. The score is taken to second order in ds/dk, and with the last term scaled
    to `fitted_theta`, so that a smile which only widens keeps its scores.
    """
    (theta, rho, psi), z = shape, _DEVIATIONS[:, None]
    half = z * (psi / 2)
    root = np.sqrt(theta + half * half)
    deviation, by_z = rho * half + root, (psi / 2) * (rho + half / root)
    slope = by_z / (deviation + z * by_z)
    d = z + deviation * (np.sqrt(fitted_theta / theta) / 2)
    return z * deviation, d + slope * (1 + d * slope / 2)


def _images(shape: Floats, fitted_theta: Floats, scores: Floats) -> Floats:
    """The quantiles of eSSVI's `shape` at those normal `scores`, which are near its own."""
    k, own = _quantiles(shape, fitted_theta)
    k += (scores - own) * np.gradient(k, axis=0) / np.gradient(own, axis=0)
    return np.exp(np.maximum.accumulate(k, axis=0))
