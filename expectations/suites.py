"""One suite per input table. A row that fails a check goes to quarantine with its reason.

Thin, stale or crossed quotes pass: they are ordinary data, and get a status later.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from gregas.quant.futures import DI1, DI1_FACE_VALUE
from gregas.quant.markets import B3, MARKETS, US

_LARGEST = 1e15  # also shuts out infinity
_DATES = (dt.date(1950, 1, 1), dt.date(2100, 12, 31))  # the calendars' reach
_RATES = (-0.05, 1.0)
_END_OF_HIGH_INFLATION = dt.date(1995, 7, 1)  # Brazilian rates passed 100% a year before it
_STRIKE_SCALE = 10


@dataclass(frozen=True)
class Check:
    """An expectation on one value per row. Only the not-null expectation fails a null."""

    name: str
    reason: str
    value: pl.Expr
    expectation: str
    arguments: dict[str, Any]


def _between(name: str, reason: str, value: pl.Expr, low: float, high: float) -> Check:
    bounds = {"min_value": low, "max_value": high}
    # pandas would take NaN for a missing value and let it through.
    number = value.cast(pl.Float64).fill_nan(float("inf"))
    return Check(name, reason, number, "ExpectColumnValuesToBeBetween", bounds)


def _holds(name: str, reason: str, condition: pl.Expr) -> Check:
    truth = condition.fill_null(True)
    return Check(name, reason, truth, "ExpectColumnValuesToBeInSet", {"value_set": [True]})


def _present(*columns: str) -> list[Check]:
    expectation = "ExpectColumnValuesToNotBeNull"
    return [
        Check(f"{name}_present", f"{name} is missing", pl.col(name), expectation, {})
        for name in columns
    ]


def _positive(*columns: str) -> list[Check]:
    return [
        _between(
            f"{name}_positive", f"{name} is not a positive number", pl.col(name), 1e-15, _LARGEST
        )
        for name in columns
    ]


def _not_negative(*columns: str) -> list[Check]:
    return [
        _between(f"{name}_not_negative", f"{name} is negative", pl.col(name), 0, _LARGEST)
        for name in columns
    ]


def _one_of(column: str, *values: str) -> Check:
    reason = f"{column} is not {' or '.join(values)}"
    arguments = {"value_set": list(values)}
    return Check(
        f"{column}_known", reason, pl.col(column), "ExpectColumnValuesToBeInSet", arguments
    )


def _plausible_date(column: str) -> Check:
    reason = f"{column} is outside {_DATES[0].year} to {_DATES[1].year}"
    return _holds(f"{column}_plausible", reason, pl.col(column).is_between(*_DATES))


def _unique(*grain: str) -> Check:
    reason = f"the file has differing rows for one ({', '.join(grain)})"
    return Check("unique", reason, pl.struct(grain).hash(), "ExpectColumnValuesToBeUnique", {})


def _is_session(rows: pl.Series) -> pl.Series:
    days = rows.struct.unnest()
    is_open = np.ones(len(rows), dtype=bool)
    for name in days["market"].drop_nulls().unique():
        chosen = ((days["market"] == name) & days["date"].is_not_null()).fill_null(False)
        is_open[chosen.to_numpy()] = MARKETS[name].is_session(days["date"].filter(chosen))
    return pl.Series(is_open)


def _has_come(dates: pl.Series) -> pl.Series:
    """Tomorrow has come in some time zone. The clock is read at each load."""
    return dates.is_between(_DATES[0], dt.date.today() + dt.timedelta(days=1))


def _dated_on_a_session() -> list[Check]:
    is_session = pl.struct("market", "date").map_batches(_is_session, return_dtype=pl.Boolean)
    has_come = pl.col("date").map_batches(_has_come, return_dtype=pl.Boolean)
    return [
        _holds("date_plausible", f"date is before {_DATES[0].year} or in the future", has_come),
        _holds("session", "the exchange was closed on date", is_session),
    ]


def _expires_after_date() -> list[Check]:
    reason = "expiry is before date"
    days_left = (pl.col("expiry") - pl.col("date")).dt.total_days()
    return [_plausible_date("expiry"), _between("not_expired", reason, days_left, 0, _LARGEST)]


def _option_quotes() -> list[Check]:
    month = ["underlying", pl.col("date").dt.month_start()]
    scale = pl.col("strike") / pl.col("strike").median().over(month)
    # Shares do list strikes near zero, so only an index's give a wrong scale away.
    index_scale = pl.when(pl.col("underlying").is_in(sorted(B3.indices))).then(scale)
    has_price = pl.any_horizontal(pl.col("close", "bid", "ask").is_not_null())
    return [
        *_present("date", "ticker", "underlying", "type", "strike", "expiry"),
        *_dated_on_a_session(),
        *_expires_after_date(),
        _one_of("type", "call", "put"),
        _one_of("style", "american", "european"),
        *_positive("strike", "close", "multiplier", "underlying_price"),
        *_not_negative("bid", "ask", "trades", "quantity"),
        _holds("priced", "there is no close, bid or ask", has_price),
        _between(
            "strike_scale",
            f"strike is over {_STRIKE_SCALE} times off the index's other strikes that month",
            index_scale,
            1 / _STRIKE_SCALE,
            _STRIKE_SCALE,
        ),
        _unique("date", "ticker", "expiry"),
    ]


def _closing_values(column: str) -> list[Check]:
    return [
        *_present("date", "ticker", column),
        *_dated_on_a_session(),
        *_positive(column),
        _unique("date", "ticker"),
    ]


def _plausible_rate(name: str, reason: str, rate: pl.Expr) -> Check:
    is_bounded = (pl.col("date") >= _END_OF_HIGH_INFLATION) | (pl.col("market") == US.name)
    return _between(name, reason, pl.when(is_bounded | (rate < 0)).then(rate), *_RATES)


def _futures() -> list[Check]:
    years = (pl.col("expiry") - pl.col("date")).dt.total_days().clip(lower_bound=1) / 365
    rate = (DI1_FACE_VALUE / pl.col("settlement")).log() / years
    return [
        *_closing_values("settlement"),
        _holds(
            "contract_known",
            "only DI1, IND and WIN tickers tell their underlying and expiry: add those columns",
            pl.all_horizontal(pl.col("underlying", "expiry").is_not_null()),
        ),
        *_expires_after_date(),
        _plausible_rate(
            "di1_price",
            "settlement is no plausible DI1 price (a PU, at most 100,000)",
            pl.when(pl.col("underlying") == DI1).then(rate),
        ),
        _plausible_rate("rate_plausible", "rate is outside -5% to 100%", pl.col("settlement_rate")),
    ]


def _curve_vertices() -> list[Check]:
    return [
        *_present("date", "curve", "business_days", "rate"),
        _plausible_date("date"),
        *_positive("business_days"),
        _plausible_rate(
            "rate_plausible", "rate is outside -5% to 100%: write 0.1365 for 13.65%", pl.col("rate")
        ),
        _unique("date", "curve", "business_days"),
    ]


def _events(column: str) -> list[Check]:
    return [*_present("ticker", "ex_date", column), _plausible_date("ex_date"), *_positive(column)]


def _positions() -> list[Check]:
    quantity = pl.col("quantity")
    return [
        *_present("portfolio", "ticker", "quantity"),
        _between("quantity_finite", "quantity is not a number", quantity, -_LARGEST, _LARGEST),
        _plausible_date("date"),
        _plausible_date("expiry"),
    ]


def _contracts() -> list[Check]:
    return [
        *_present("ticker", "underlying", "type", "strike", "expiry"),
        _plausible_date("date"),
        *_expires_after_date(),
        _one_of("type", "call", "put"),
        _one_of("style", "american", "european"),
        *_positive("strike", "multiplier"),
        _unique("ticker", "expiry", "date"),
    ]


SUITES: dict[str, list[Check]] = {
    "option_quotes": _option_quotes(),
    "prices": _closing_values("close"),
    "futures": _futures(),
    "curve_vertices": _curve_vertices(),
    "dividends": _events("amount"),
    "splits": _events("factor"),
    "index_settlements": _closing_values("settlement"),
    "positions": _positions(),
    "contracts": _contracts(),
    "reference_premiums": _closing_values("premium"),
}
