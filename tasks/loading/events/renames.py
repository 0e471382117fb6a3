"""Renamed tickers: the return across a rename, and renames that the quotes suggest."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.markets import B3
from gregas.tasks.engine import spans
from gregas.tasks.engine.renames import INHERITED, lineage
from gregas.tasks.warehouse.statements import execute, insert

_SESSIONS_COMPARED = 5
_FEWEST_SERIES = 2
_SHARE_OF_SERIES = 0.5
_QUOTE_LOADS = (
    "FROM loads WHERE list_contains(?, load_id) AND load_id IN "
    "(SELECT load_id FROM validations WHERE table_name IN ('option_quotes', 'prices'))"
)


def record_lineage(connection: DuckDBPyConnection, before: pl.DataFrame) -> pl.DataFrame:
    """Mark stale what a change since the lineage `before` bears on; give the key and first day."""
    both = pl.concat([before, lineage(connection)])
    changed = both.filter(both.is_unique())
    reach = execute(
        connection,
        "SELECT key, market, ? AS first, until AS last, table_name "
        "FROM changed JOIN instruments ON ticker = key, (SELECT unnest(?) AS table_name)",
        [spans.EARLIEST, sorted(INHERITED)],
        changed=changed,
    )
    insert(connection, "internal.changes", reach)
    return _first_days(changed)


def heirs_of(names: pl.DataFrame, changed: pl.DataFrame) -> pl.DataFrame:
    """The key and first day of each ticker whose first return rests on a `changed` one's close."""
    old = changed.rename({"key": "earlier"})
    return _first_days(names.join(old, on="earlier").filter(pl.col("date") <= pl.col("until")))


def _first_days(names: pl.DataFrame) -> pl.DataFrame:
    return names.select("key", date=pl.col("until") + pl.duration(days=1))


def with_last_old_closes(
    connection: DuckDBPyConnection, names: pl.DataFrame, closes: pl.DataFrame
) -> pl.DataFrame:
    """Add to each renamed ticker's `closes` the last one under its old name, as an anchor."""
    heirs = closes.select("market", key="ticker").unique().join(names, on="key")
    if heirs.is_empty():
        return closes
    last = execute(
        connection,
        "SELECT date, key AS ticker, close, load_id, market, true AS is_anchor "
        "FROM prices JOIN heirs ON ticker = earlier AND date <= until "
        "QUALIFY row_number() OVER (PARTITION BY key ORDER BY date DESC, until DESC) = 1",
        heirs=heirs,
    )
    return pl.concat([closes, last.join(closes, on=["ticker", "date"], how="anti")])


def suggest(connection: DuckDBPyConnection, loads: list[int]) -> pl.DataFrame:
    """load_id, old_ticker, new_ticker and date of the likely renames among the quotes of `loads`.

    One share's prices end, another's begin on the next session, and the second's options have the
    strikes and expiries of the first's.
    """
    start = execute(connection, f"SELECT min(first_date) FROM ({_QUOTE_LOADS})", [loads]).item()
    if start is None:
        return pl.DataFrame(schema={"load_id": pl.Int32})
    lives = execute(
        connection,
        "SELECT key, min(date) FILTER (table_name = 'prices') AS first, "
        "max(date) FILTER (table_name = 'prices') AS last FROM internal.input_days "
        "WHERE market = 'b3' AND date >= ? GROUP BY key "
        "HAVING bool_or(table_name = 'option_quotes') AND first IS NOT NULL",
        [B3.shift(start, -2 * _SESSIONS_COMPARED).item()],
    )
    ended = lives.select(old_ticker="key", date=pl.Series(B3.shift(lives["last"], 1)))
    pairs = lives.select(new_ticker="key", date="first").join(ended, on="date")
    pairs = pairs.with_columns(
        first=pl.Series(B3.shift(pairs["date"], -_SESSIONS_COMPARED)),
        last=pl.Series(B3.shift(pairs["date"], _SESSIONS_COMPARED - 1)),
    )
    pairs = execute(
        connection,
        f"SELECT pairs.*, max(load_id) AS load_id FROM pairs JOIN ({_QUOTE_LOADS}) "
        "ON first_date <= last AND last_date >= first "
        "WHERE old_ticker NOT IN (SELECT old_ticker FROM renames) GROUP BY ALL",
        [loads],
        pairs=pairs,
    )
    if pairs.is_empty():
        return pairs
    bounds = {"first": pairs["first"].min(), "last": pairs["last"].max()}
    shared = execute(connection, sql.query("series_in_common"), bounds, pairs=pairs)
    enough = pl.max_horizontal(_FEWEST_SERIES, _SHARE_OF_SERIES * pl.min_horizontal("old", "new"))
    return shared.filter(pl.col("in_common") >= enough).sort("date", "old_ticker")
