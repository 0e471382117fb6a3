"""Names for the array types that the calculations exchange."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]


def as_days(dates: Any) -> Days:
    """A date, a list of dates or a polars Date series as datetime64[D]."""
    return np.asarray(dates, dtype="datetime64[D]")


def as_date(day: Any) -> dt.date:
    """One datetime64[D] as a date."""
    date: dt.date = day.item()
    return date
