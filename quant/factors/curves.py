"""The names of curves, and their rates on a date.

Any `curve` of curve_vertices is a factor, and so is any that `derived` adds to them. A few more
names stand for the best source that each date has.
"""

from typing import Any

import numpy as np
import polars as pl

from gregas.quant.bonds import LTN, NTN_B
from gregas.quant.curves import flat_forward
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate
from gregas.quant.support.arrays import Days, Floats, as_days

# The market's preferred curve, which may be no more than an overnight rate.
DISCOUNT_CURVE = "discount"
# The same on the dates when it has rates by term, and else that of the fixed-rate bonds.
TERM_CURVE = "term"
REAL_CURVE = "real"  # over inflation
DOLLAR_CURVE = "dollar"  # the onshore dollar rate, or cupom cambial
BASIS_POINT = 1e-4
VERTEX_SCHEMA = pl.Schema(
    {"date": pl.Date, "curve": pl.String, "business_days": pl.Int64, "rate": pl.Float64}
)

_SPREAD = " spread"
_FAR = 1 << 16  # business days, beyond any term
_NO_DAY = np.datetime64("NaT", "D")


def spread_curve(bond: str) -> str:
    """The curve of what a kind of bond yields over its own base curve, by maturity."""
    return bond + _SPREAD


def is_spread(curve: str) -> bool:
    return curve.endswith(_SPREAD)


def sources_of(curve: str, market: Market) -> tuple[str, ...]:
    """The curves among the vertices that may stand for `curve` on a date, best first."""
    by_term = (*(name for name in market.curves if name not in market.short_rates), LTN)
    named = {DISCOUNT_CURVE: market.curves, TERM_CURVE: by_term, REAL_CURVE: ("DAP", NTN_B)}
    if is_spread(curve):
        # A spread is named after its base, since a change of base is no move.
        return (curve, *(f"{curve} over {base}" for base in (*by_term, *named[REAL_CURVE])))
    return named.get(curve, (curve,))


class ZeroCurves:
    """One curve on every date, flat forward between vertices and at the nearest rate beyond."""

    def __init__(self, vertices: pl.DataFrame, curve: str, market: Market) -> None:
        ranks = {name: rank for rank, name in enumerate(sources_of(curve, market))}
        rank = pl.col("curve").replace_strict(ranks, default=None, return_dtype=pl.Int64)
        chosen = vertices.filter(rank == rank.min().over("date")).sort("date", "business_days")
        ends = chosen.unique("date", keep="last", maintain_order=True)
        self.sources = ends.select("date", source="curve")
        self._dates = as_days(ends["date"])
        knots = pl.concat(
            each.select("date", pl.col("business_days").cast(pl.Int64), "rate")
            for each in (chosen, *(ends.with_columns(business_days=it) for it in (0, _FAR - 1)))
        ).sort("date", "business_days")
        days = knots["business_days"].to_numpy()
        self._keys = as_days(knots["date"]).astype(np.int64) * _FAR + days
        self._accrued = continuous_rate(knots["rate"]) * days

    def latest(self, dates: Any, oldest: Any) -> Days:
        """The last day with a curve, from `oldest` to each date; NaT if there is none."""
        places = np.searchsorted(self._dates, as_days(dates), side="right")
        found = np.append(_NO_DAY, self._dates)[places]
        return np.where(found >= as_days(oldest), found, _NO_DAY)

    def rates(self, dates: Any, days: Any) -> Floats:
        """Continuous, for terms in business days; NaN on a date with no curve."""
        dates, days = as_days(dates), np.clip(np.asarray(days), 1, _FAR - 1)
        is_known = np.isin(dates, self._dates)
        rates = np.full(dates.shape, np.nan)
        if is_known.any():
            days = np.broadcast_to(days, dates.shape)[is_known]
            keys = dates[is_known].astype(np.int64) * _FAR + days
            rates[is_known] = np.interp(keys, self._keys, self._accrued) / days
        return rates


def rates_on(rows: pl.DataFrame, vertices: pl.DataFrame, curve: str) -> pl.Series:
    """The annual rates of one curve of `vertices`, for rows of date and business_days.

    A date without that curve has null.
    """
    rates = np.full(rows.height, np.nan)
    by_date = vertices.filter(curve=curve).partition_by("date", as_dict=True)
    wanted = rows.with_row_index("row").group_by("date").agg("row", "business_days")
    for date, places, days in wanted.iter_rows():
        if (points := by_date.get((date,))) is not None:
            rates[places] = flat_forward(points["business_days"], points["rate"], days)
    return pl.Series("rate", rates, nan_to_null=True)
