"""The backtests of the VaR of the user's own portfolios."""

from duckdb import DuckDBPyConnection

from gregas.quant.backtest.single_series import backtest_portfolio
from gregas.sql import query
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
from gregas.tasks.warehouse.statements import execute

# Losses are scored against gross value, or this share of the largest notional: else the days on
# which the options are all but worthless would decide the ranking of methods.
_LEAST_SCALE = 0.005


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> list[str]:
    for portfolio in keys:
        forecasts = execute(connection, query("portfolio/forecasts"), [portfolio, _LEAST_SCALE])
        rows = backtest_portfolio(forecasts, backtest_rules(settings))
        replace_backtests(connection, "portfolio", [portfolio], rows)
    reused = execute(connection, query("portfolio/reused_tickers"), [keys])
    return [
        f"Portfolio {portfolio!r}: {ticker} has named several contracts, and each was taken in "
        f"its turn, lately the one expiring {expiry}. Give the row an expiry or a date."
        for portfolio, ticker, expiry in reused.iter_rows()
    ]


SUMMARIES = (
    Summary(
        name="portfolio_backtests",
        reads=("portfolio_var",),
        refresh=_refresh,
        shaped_by=lambda settings: settings.backtest,
    ),
)
