"""Tests of VaR forecasts against what happened, for one series or a pooled group."""

from gregas.quant.backtest.single_series import CONTEST, SERIES, backtest_portfolio

__all__ = ["CONTEST", "SERIES", "backtest_portfolio"]
