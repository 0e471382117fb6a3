"""The backtests of the portfolios' VaR at the longer horizons."""

from duckdb import DuckDBPyConnection

from gregas.quant.backtest.coverage import coverage_tests
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.stages.portfolio_outcomes import OUTCOMES
from gregas.tasks.summaries.backtest_table import backtest_rules
from gregas.tasks.warehouse.statements import execute, insert

_SERIES = ["portfolio", "horizon_days", "confidence"]


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    connection.execute("DELETE FROM horizon_backtests WHERE list_contains(?, portfolio)", [keys])
    forecasts = execute(
        connection,
        f"SELECT {', '.join(_SERIES)}, date, is_exception FROM portfolio_horizon_var "
        "WHERE list_contains(?, portfolio) AND var IS NOT NULL AND status <> 'expired' "
        "AND NOT is_partial",
        [keys],
    )
    tested = coverage_tests(forecasts, _SERIES, backtest_rules(settings))
    insert(connection, "horizon_backtests", tested)


SUMMARIES = (
    Summary(
        name="horizon_backtests",
        reads=("internal.horizon_var", OUTCOMES),
        refresh=_refresh,
        shaped_by=lambda settings: settings.backtest,
    ),
)
