"""The window of past returns behind each underlying and date."""

import datetime as dt
import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gregas.quant.garch.filtered_returns import filtered_sample
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Days, Floats, as_days


class Window(NamedTuple):
    status: str  # ok, short_history or no_garch_vol
    observations: int
    possible_splits: int
    deviation: float  # of the daily returns; NaN if they are too few
    ascending: Floats  # the returns, or for the GARCH variant the standardised ones
    garch: dict[str, Any] | None = None  # the day's vol and its fit

    def sample(self, steps: int) -> Floats:
        """The ascending daily returns to draw from for an expiry."""
        if self.garch is None:
            return self.ascending
        daily_vol = self.garch["vol"] / math.sqrt(SESSIONS_PER_YEAR)
        return filtered_sample(self.ascending, self.garch, daily_vol, steps)


class _Series:
    """One column's known values, by key and span of dates."""

    def __init__(self, frame: pl.DataFrame, key: str, value: str) -> None:
        known = frame.select(key, "date", value).filter(pl.col(value).is_finite()).sort("date")
        self._by_key: dict[str, tuple[Days, Floats]] = {
            name: (as_days(rows["date"]), rows[value].to_numpy())
            for (name,), rows in known.partition_by(key, as_dict=True).items()
        }

    def between(self, key: str, span: Days) -> Floats:
        """The values dated after span[0], up to and including span[1]."""
        if key not in self._by_key:
            return np.empty(0)
        dates, values = self._by_key[key]
        start, stop = dates.searchsorted(span, side="right")
        return values[start:stop]


class History:
    """Windows of `sessions` sessions that end on the pricing date.

    `prices` has date, ticker, log_return and return_status. `garch` is given for that variant
    only: the garch_vols and garch_fits tables.
    """

    def __init__(
        self,
        prices: pl.DataFrame,
        market: Market,
        sessions: int,
        min_returns: int,
        garch: tuple[pl.DataFrame, pl.DataFrame] | None = None,
    ) -> None:
        self._market, self._sessions, self._min_returns = market, sessions, min_returns
        self._returns = _Series(prices, "ticker", "log_return")
        self._suspects = _Series(
            prices.filter(return_status="possible_split"), "ticker", "log_return"
        )
        self._spans: dict[dt.date, Days] = {}
        self._garch = garch
        if garch is not None:
            vols, fits = garch
            self._shocks = _Series(vols, "underlying", "standardised_return")
            self._forecasts = vols.drop_nulls("vol").join(
                fits, on=["underlying", "fit_date", "model"]
            )
            keys = self._forecasts.select("underlying", "date").iter_rows()
            self._forecast_rows = {key: row for row, key in enumerate(keys)}

    def window(self, underlying: str, date: dt.date) -> Window:
        if date not in self._spans:
            self._spans[date] = self._market.shift(date, [-self._sessions, 0])
        span = self._spans[date]
        returns = np.sort(self._returns.between(underlying, span))
        counts = returns.size, self._suspects.between(underlying, span).size
        if returns.size < self._min_returns:
            return Window("short_history", *counts, math.nan, returns)
        deviation = float(np.std(returns, ddof=1))
        if self._garch is None:
            return Window("ok", *counts, deviation, returns)
        shocks = np.sort(self._shocks.between(underlying, span))
        row = self._forecast_rows.get((underlying, date))
        if row is None:
            return Window("no_garch_vol", *counts, deviation, shocks)
        status = "ok" if shocks.size >= self._min_returns else "short_history"
        forecast = self._forecasts.row(row, named=True)
        return Window(status, shocks.size, counts[1], deviation, shocks, forecast)
