"""The names of curves, and their rates on a date.

Any `curve` of curve_vertices is a factor. Two more names stand for each date's preferred curve.
"""

import numpy as np
import polars as pl

from gregas.quant.curves import flat_forward

# The market's preferred curve, which may be no more than an overnight rate.
DISCOUNT_CURVE = "discount"
# The same, on the dates when it has rates by term.
TERM_CURVE = "term"
BASIS_POINT = 1e-4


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
