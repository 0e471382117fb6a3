"""Writing to `var_backtests` and its breakdown by regime, which several summaries share."""

from collections.abc import Mapping
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.single_series import backtest_by_regime
from gregas.quant.backtest.verdicts import Rules
from gregas.sql import query
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute, insert

Scope = Literal["options", "portfolio", "paper_portfolios"]


def backtest_rules(settings: Settings) -> Rules:
    return Rules(**settings.backtest.model_dump())


def replace_backtests(
    connection: DuckDBPyConnection, scope: Scope, keys: list[str], rows: pl.DataFrame
) -> None:
    """Replace the backtests of `keys`, which are underlyings for options and else portfolios.

    `rows` names each row's key in a `key` column. With a single key it may leave that out.
    """
    column = "underlying" if scope == "options" else "portfolio"
    connection.execute(
        f"DELETE FROM var_backtests WHERE scope = ? AND {column} IN (SELECT unnest(?::VARCHAR[]))",
        [scope, keys],
    )
    if rows.is_empty():
        return
    if "key" not in rows.columns:
        (key,) = keys
        rows = rows.with_columns(key=pl.lit(key))
    rows = rows.rename({"key": column}).with_columns(scope=pl.lit(scope))
    insert(connection, "var_backtests", rows)


def replace_portfolio_regimes(
    connection: DuckDBPyConnection, portfolio: str, forecasts: pl.DataFrame, rules: Rules
) -> None:
    """Split by regime the `forecasts` that were given to `backtest_portfolio`."""
    replace_regimes(connection, {portfolio: forecasts}, rules)


def replace_regimes(
    connection: DuckDBPyConnection, forecasts: Mapping[str, pl.DataFrame], rules: Rules
) -> None:
    """The same for several portfolios at once, each with its forecasts."""
    connection.execute(
        "DELETE FROM var_backtests_by_regime WHERE portfolio IN ?", [list(forecasts)]
    )
    labelled = pl.concat(
        own.join(
            execute(connection, query("portfolio_regimes"), [name]), on="date", how="left"
        ).with_columns(pl.col("regime").fill_null("unknown"), portfolio=pl.lit(name))
        for name, own in forecasts.items()
    )
    rows = backtest_by_regime(labelled, rules, by=["portfolio"])
    labels = {"scope": pl.lit("portfolio"), "side": pl.lit("all")}
    insert(connection, "var_backtests_by_regime", rows.with_columns(**labels))
