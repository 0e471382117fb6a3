"""The backtests of the user's portfolios, and each one's latest holding put through the past."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.single_series import backtest_portfolio
from gregas.quant.markets import MARKETS, Market
from gregas.quant.measures.past_stress import historical_stress
from gregas.quant.portfolio.notices import notices
from gregas.quant.renames import with_other_names
from gregas.sql import query
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Summary
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages.portfolio_plan import with_known_proxies
from gregas.tasks.summaries import hypothetical_backtests
from gregas.tasks.summaries.backtest_table import (
    backtest_rules,
    replace_backtests,
    replace_regimes,
)
from gregas.tasks.warehouse.statements import columns_of, execute, insert

# Losses are scored against gross value, or this share of the largest notional: else the days on
# which the options are all but worthless would decide the ranking of methods.
_LEAST_SCALE = 0.005
_GAPS_NAMED = 5
_PORTFOLIOS_AT_ONCE = 20  # which bounds the memory used
_STRESS = "portfolio_historical_stress"


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> list[str]:
    rules = backtest_rules(settings)
    for start in range(0, len(keys), _PORTFOLIOS_AT_ONCE):
        some = keys[start : start + _PORTFOLIOS_AT_ONCE]
        forecasts = {
            name: execute(connection, query("portfolio/forecasts"), [name, _LEAST_SCALE])
            for name in some
        }
        rows = pl.concat(own.with_columns(key=pl.lit(name)) for name, own in forecasts.items())
        tested = backtest_portfolio(rows, rules, by=["key"])
        replace_backtests(connection, "portfolio", some, tested)
        replace_regimes(connection, forecasts, rules)
    return _warnings(connection, keys)


def _warnings(connection: DuckDBPyConnection, keys: list[str]) -> list[str]:
    reused, gaps, latest = (
        execute(connection, query(f"portfolio/{name}"), [keys])
        for name in ("reused_tickers", "earlier_gaps", "latest_positions")
    )
    warnings = [
        f"Portfolio {portfolio!r}: {ticker} has named several contracts, and each was taken in "
        f"its turn, lately the one expiring {expiry}. Give the row an expiry or a date."
        for portfolio, ticker, expiry in reused.iter_rows()
    ]
    for (portfolio,), own in gaps.partition_by("portfolio", as_dict=True).items():
        named = ", ".join(
            f"{ticker} ({quantity:,.10g}; {first} to {last})"
            for _, ticker, quantity, first, last in own.head(_GAPS_NAMED).iter_rows()
        )
        more = f" and {own.height - _GAPS_NAMED} more" * (own.height > _GAPS_NAMED)
        warnings.append(
            f"Portfolio {portfolio!r}: {named}{more} could not be valued on some earlier days, "
            "whose figures are partial and are not backtested."
        )
    return warnings + notices(latest)


def _refresh_latest(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    """`keys` are portfolios, and underlyings whose past has changed."""
    markets = execute(
        connection,
        "SELECT key, max_by(market, date) AS market FROM internal.cells "
        "WHERE stage = 'portfolio_positions' GROUP BY key",
    )
    latest = execute(connection, query("portfolio/latest_positions"), [markets["key"].to_list()])
    # Rows of an earlier format wait for their stage.
    latest = latest.drop_nulls("is_valued").join(markets, left_on="portfolio", right_on="key")
    index = pl.col("market").replace({name: each.index for name, each in MARKETS.items()})
    links = pl.concat(latest.select(key="portfolio", linked=it) for it in ("underlying", index))
    links = with_other_names(links.drop_nulls().unique(), execute(connection, "FROM renames"))
    links = with_known_proxies(links)
    due = sorted({*keys, *links.filter(pl.col("linked").is_in(keys))["key"]})
    latest = latest.filter(pl.col("portfolio").is_in(due)).sort("portfolio", "ticker", "expiry")
    found = [
        _through_the_past(connection, settings, MARKETS[market], links, positions)
        for (market, _), positions in latest.partition_by("market", "date", as_dict=True).items()
    ]
    for table in (_STRESS, *hypothetical_backtests.TABLES):
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, portfolio)", [due])
        for rows in (tables[table] for tables in found if table in tables):
            if not rows.is_empty():
                insert(connection, table, rows.select(columns_of(connection, table)))


def _through_the_past(
    connection: DuckDBPyConnection,
    settings: Settings,
    market: Market,
    links: pl.DataFrame,
    positions: pl.DataFrame,
) -> Frames:
    batch = Batch.of(market, positions.select("date", key="portfolio").unique(), links, ())
    frames = inputs.read_linked(connection, inputs.past_reads(ALL_HISTORY), batch)
    past = inputs.past_rows(frames, market)
    replayed = hypothetical_backtests.replayed_tables(connection, settings, batch, past)
    return {_STRESS: historical_stress(positions, past, {}), **replayed}


SUMMARIES = (
    Summary(
        name="portfolio_backtests",
        reads=("portfolio_var",),
        refresh=_refresh,
        shaped_by=lambda settings: settings.backtest,
    ),
    Summary(
        name="portfolio_history",
        reads=("portfolio_var", "vol_surfaces", "garch_vols"),
        refresh=_refresh_latest,
        shaped_by=lambda settings: (settings.backtest, settings.book.replay_days),
        revision=2,
    ),
)
