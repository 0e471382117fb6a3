"""Weekly option returns. A cell is dated on its week's last day, so it never waits for data."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.corporate_events import corporate_events
from gregas.quant.markets import MARKETS, Market
from gregas.quant.option_returns.selection import Maturities, bucket_table
from gregas.quant.option_returns.underlyings import (
    LONGEST_WEEK_SESSIONS,
    underlying_returns,
    weeks,
    with_betas,
)
from gregas.quant.option_returns.weekly_rows import hold_weeks, priced_chains
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings

_CONTRACT_DAY = ("date", "underlying", "ticker", "expiry")
_TERMS = ("type", "strike", "spot", "years", "rate", "dividend_yield", "moneyness")


def _week_cells(
    connection: DuckDBPyConnection, settings: Settings, tables: list[str]
) -> pl.DataFrame:
    """The finished weeks of optioned underlyings that start on a day with a row in `tables`."""
    starts = connection.sql(
        """
        SELECT key, market, date AS start_date, sum(row_count)::BIGINT AS weight,
               any_value(last_date) AS last_date
        FROM internal.input_days
        JOIN (
            SELECT key, max(date) FILTER (list_contains($tables, table_name)) AS last_date
            FROM internal.input_days GROUP BY key HAVING bool_or(table_name = 'option_quotes')
        ) USING (key)
        WHERE list_contains($tables, table_name) AND isodow(date) = $weekday
        GROUP BY key, market, date
        """,
        params={"tables": tables, "weekday": settings.study.weekday_number},
    ).pl()
    cells = [starts.clear().with_columns(date="start_date")]
    for (market,), rows in starts.partition_by("market", as_dict=True).items():
        first, last = rows.select(pl.min("start_date"), pl.max("last_date")).row(0)
        spans = weeks(MARKETS[market], first, last, settings.study.weekday_number)
        cells.append(rows.join(spans, on="start_date"))
    finished = pl.concat(cells).filter(pl.col("date") <= pl.col("last_date"))
    return finished.select("key", "market", "date", "weight")


def _underlying_cells(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    cells = _week_cells(connection, settings, ["prices", "option_quotes"])
    return cells.with_columns(weight=pl.lit(10, pl.Int64))  # a week's closes, own and the index's


def _option_cells(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return _week_cells(connection, settings, ["option_quotes"])


def _benchmark(market: Market, settings: Settings) -> str:
    chosen = {str(name): ticker for name, ticker in settings.study.benchmarks.items()}
    return chosen.get(market.name, market.index)


def _benchmark_links(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    keys = connection.sql(
        "SELECT DISTINCT key, market FROM internal.input_days WHERE table_name = 'option_quotes'"
    ).pl()
    benchmarks = {name: _benchmark(market, settings) for name, market in MARKETS.items()}
    return keys.select(
        "key", linked=pl.col("market").replace_strict(benchmarks, return_dtype=pl.String)
    )


def _price_reads(settings: Settings) -> tuple[Read, ...]:
    back = settings.study.beta_window + LONGEST_WEEK_SESSIONS
    returns = ("date", "ticker", "log_return", "return_status")
    return (
        Read("prices", back, columns=(*returns, "close")),
        Read("dividends", LONGEST_WEEK_SESSIONS),
        Read("splits", LONGEST_WEEK_SESSIONS),
        Read("prices", back, of="linked", columns=returns, name="index_prices"),
    )


def _compute_underlyings(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    chosen, market = settings.study, batch.market
    spans = batch.cells.select("date", underlying="key").join(
        weeks(market, batch.first, batch.last, chosen.weekday_number), on="date"
    )
    events = corporate_events(frames["dividends"], frames["splits"])
    rows = with_betas(
        underlying_returns(spans, frames["prices"], events),
        frames["prices"],
        frames["index_prices"],
        market,
        indices={*market.indices, *chosen.indices, _benchmark(market, settings)},
        window=chosen.beta_window,
        min_returns=chosen.beta_min_returns,
    )
    return {"underlying_returns": rows}


def _option_reads(settings: Settings) -> tuple[Read, ...]:
    back, where = LONGEST_WEEK_SESSIONS, f"isodow(date) = {settings.study.weekday_number}"
    quote = ("close", "bid", "ask", "quantity")
    return (
        Read("underlying_returns"),
        Read("option_analytics", back, columns=(*_CONTRACT_DAY, *_TERMS), where=where),
        Read("option_quotes", back, columns=(*_CONTRACT_DAY, *quote), where=where),
    )


def _compute_options(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    chosen = settings.study
    quotes = frames["option_analytics"].join(frames["option_quotes"], on=_CONTRACT_DAY)
    options, straddles = hold_weeks(
        batch.within(frames["underlying_returns"]),
        priced_chains(quotes, batch.market, chosen.price),
        bucket_table(batch.keys, chosen.bucket_edges_pct, chosen.bucket_edges_points),
        Maturities(chosen.min_days, chosen.max_days, chosen.fallback_days),
        batch.market,
    )
    rule = pl.lit(chosen.missing_price)
    return {
        "internal.option_weeks": options.with_columns(rule=rule),
        "internal.straddle_weeks": straddles.with_columns(rule=rule),
    }


_SHAPE_UNDERLYINGS = {"weekday", "benchmarks", "indices", "beta_window", "beta_min_returns"}
_SHAPE_OPTIONS = {
    *("weekday", "price", "missing_price", "bucket_edges_pct", "bucket_edges_points"),
    *("min_days", "max_days", "fallback_days"),
}

STAGES = (
    Stage(
        name="underlying_returns",
        writes=("underlying_returns",),
        reads=_price_reads,
        compute=_compute_underlyings,
        shaped_by=lambda settings: settings.study.model_dump(include=_SHAPE_UNDERLYINGS),
        cells=_underlying_cells,
        links=_benchmark_links,
    ),
    Stage(
        name="option_returns",
        writes=("internal.option_weeks", "internal.straddle_weeks"),
        reads=_option_reads,
        compute=_compute_options,
        shaped_by=lambda settings: settings.study.model_dump(include=_SHAPE_OPTIONS),
        cells=_option_cells,
    ),
)
