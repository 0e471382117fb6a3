"""Annual rates as continuous ones: ln(1 + annual).

Every `rate` column is annual, compounded once a year. The pricing formulas take continuous rates.
"""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant.support.arrays import Floats

__all__ = ["continuous_rate", "continuous_rate_expr"]


def continuous_rate(annual_rate: ArrayLike | pl.Series) -> Floats:
    """The continuous rates that grow money as fast as these annual ones. A null gives NaN.

    >>> continuous_rate([0.0, 0.1]).round(4).tolist()
    [0.0, 0.0953]
    """
    return np.log1p(np.asarray(annual_rate, dtype=np.float64))


def continuous_rate_expr(annual_rate: str = "rate") -> pl.Expr:
    """`continuous_rate` of the column of that name. A null stays null."""
    return pl.col(annual_rate).log1p()
