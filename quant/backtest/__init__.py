"""Tests of VaR forecasts against what happened, for one series or a pooled group.

`subsets` splits a pooled group by the volatility `regimes`, and adds the `marked` outcomes.
"""

from gregas.quant.backtest.single_series import CONTEST, SERIES, backtest_portfolio
from gregas.quant.backtest.verdicts import Rules

__all__ = ["CONTEST", "SERIES", "Rules", "backtest_portfolio"]
