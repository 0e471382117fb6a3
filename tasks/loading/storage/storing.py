"""Merges rows into an input table, touching only those that differ, and records the change."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine import spans
from gregas.tasks.warehouse.inputs import InputTable
from gregas.tasks.warehouse.statements import columns_of, execute, insert

_ROWS_PER_PASS = 400_000


@dataclass(frozen=True)
class Merged:
    changed: pl.DataFrame  # key, market, date
    removed: int
    replaced: pl.Series  # the load_id of each stored row whose values changed


def merge_rows(
    connection: DuckDBPyConnection,
    table: InputTable,
    rows: pl.DataFrame,
    *,
    same_file: Sequence[int] = (),
    same_days: Sequence[int] = (),
    is_partial: bool = False,
    series_column: str | None = None,
) -> Merged:
    """Insert or replace `rows`, which carry `market` and `load_id`.

    A stored row that is absent from `rows` is removed only if they name its series, and it came
    from one of the loads `same_file` and lies within their dates, or from one of `same_days` and
    is on one of their dates. Outside those dates, a dividend or split is removed only if a new one
    of its value is near: its ex-date was corrected. That is the only case if `is_partial`. A
    portfolio's holdings on a date are always replaced whole, and no others go. `series_column`
    names a narrower series than the table's key.
    """
    date = pl.col(table.date_column)
    series = series_column or ("curve" if "curve" in rows else table.key_column)
    slack = dt.timedelta(table.moves_days)
    first, last = rows.select(
        first=date.min().fill_null(spans.LATEST) - slack,
        last=date.max().fill_null(spans.EARLIEST) + slack,
    ).row(0)
    if table.date_column not in table.grain:  # the row to replace may have any date
        first, last = spans.EARLIEST, spans.LATEST
    # A list of events is complete for its whole span, a list of quotes only for its own days.
    is_covered = pl.lit(True) if slack else date.is_in(rows[table.date_column].unique().to_list())
    load = pl.col("load_id")
    is_replaced = load.is_in(same_file) | (load.is_in(same_days) & is_covered)
    is_withdrawn = pl.col(series).is_in(rows[series].unique().to_list()) & is_replaced
    unknown = [name for name in table.optional if name not in rows or rows[name].is_null().all()]

    markets = rows.select(table.key_column, "market").unique() if series != "curve" else None
    changed, replaced, removed = [], [], 0
    for start, end in _passes(rows, table, first, last):
        in_pass = f"{table.date_column} BETWEEN ? AND ?"
        undated = " OR date IS NULL" if table.may_be_undated else ""
        old = execute(
            connection, f"SELECT rowid, * FROM {table.name} WHERE {in_pass}{undated}", [start, end]
        )
        new = rows.filter(date.is_between(start, end) | date.is_null())
        fresh, outdated, absent = _differences(table, new, old, unknown)
        if table.name == "positions":
            gone = absent.join(rows, on=["portfolio", "date"], how="semi", nulls_equal=True)
        else:
            gone = absent.filter(is_withdrawn)
        if slack:
            is_moved = pl.col("rowid").is_in(_moved_events(table, gone, fresh))
            is_within = date.is_between(first + slack, last - slack) & (not is_partial)
            gone = gone.filter(is_within | is_moved)
        deleted = pl.concat([outdated, gone])
        if deleted.height:
            sql = f"DELETE FROM {table.name} WHERE rowid IN (FROM deleted)"
            execute(connection, sql, deleted=deleted.select("rowid"))
        stored = [name for name in columns_of(connection, table.name) if name in fresh]
        insert(connection, table.name, fresh.select(stored).sort(table.date_column, series))
        removed += gone.height
        replaced.append(_contradicted(table, outdated, fresh)["load_id"])
        for touched in (fresh, deleted):
            changed.append(touched.select(key=table.key_column, date=date).unique())

    cells = pl.concat(changed).unique()
    if markets is None:
        cells = cells.with_columns(market="key")
    else:
        # A row that moved to another underlying leaves a key that the file does not name.
        known = markets.rename({table.key_column: "key"})
        cells = cells.join(known, on="key", how="left").with_columns(
            pl.col("market").fill_null(rows["market"][0])
        )
    record_changes(connection, table, cells)
    return Merged(cells, removed, pl.concat(replaced))


def withdraw_rows(
    connection: DuckDBPyConnection, table: InputTable, gone: pl.DataFrame
) -> pl.DataFrame:
    """Delete rows given by rowid, key and date, and return their key, market and date."""
    cells = execute(
        connection,
        "SELECT DISTINCT key, market, date FROM internal.input_days AS days SEMI JOIN gone "
        "ON days.key = gone.key AND days.date IS NOT DISTINCT FROM gone.date WHERE table_name = ?",
        [table.name],
        gone=gone.select("key", "date").unique(),
    )
    sql = f"DELETE FROM {table.name} WHERE rowid IN (FROM gone)"
    execute(connection, sql, gone=gone.select("rowid"))
    record_changes(connection, table, cells)
    return cells


def _moved_events(table: InputTable, absent: pl.DataFrame, fresh: pl.DataFrame) -> list[int]:
    """The rowids of those `absent` that a new event of the same ticker and value lies near."""
    same = ["ticker", str(table.event_value)]
    pairs = absent.join(fresh.select(*same, new_date="ex_date"), on=same)
    days = (pl.col("new_date") - pl.col("ex_date")).dt.total_days().abs()
    return pairs.filter(days <= table.moves_days)["rowid"].to_list()


def _passes(
    rows: pl.DataFrame, table: InputTable, first: dt.date, last: dt.date
) -> list[tuple[dt.date, dt.date]]:
    """Consecutive date ranges from `first` to `last`, each with a bounded number of rows."""
    if rows.height <= _ROWS_PER_PASS or table.may_be_undated:
        return [(first, last)]
    cuts = rows[table.date_column].sort().gather_every(_ROWS_PER_PASS, _ROWS_PER_PASS)
    starts = sorted({first, *cuts})
    ends = [start - dt.timedelta(1) for start in starts[1:]]
    return list(zip(starts, [*ends, last], strict=True))


def _differences(
    table: InputTable, new: pl.DataFrame, old: pl.DataFrame, unknown: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The rows to insert, the stored rows that they replace, and the stored rows not in `new`."""
    if old.is_empty():
        return new, old, old
    grain = list(table.grain)
    if unknown:
        stored = old.select(*grain, *unknown)
        new = new.drop(unknown, strict=False).join(stored, on=grain, how="left", nulls_equal=True)
    compared = [name for name in new.columns if name in old and name != "load_id"]
    fresh = new.join(old, on=compared, how="anti", nulls_equal=True)
    outdated = old.join(fresh, on=grain, how="semi", nulls_equal=True)
    return fresh, outdated, old.join(new, on=grain, how="anti", nulls_equal=True)


def _contradicted(table: InputTable, outdated: pl.DataFrame, fresh: pl.DataFrame) -> pl.DataFrame:
    """Those of `outdated` that lose a value, rather than only gain the ones they lacked."""
    if outdated.is_empty():
        return outdated
    values = [n for n in fresh.columns if n in outdated and n not in (*table.grain, "load_id")]
    pairs = outdated.join(fresh, on=table.grain, nulls_equal=True, suffix="_new")
    return pairs.filter(
        pl.any_horizontal(
            pl.col(n).is_not_null() & pl.col(n).ne_missing(pl.col(f"{n}_new")) for n in values
        )
    )


def record_changes(connection: DuckDBPyConnection, table: InputTable, cells: pl.DataFrame) -> None:
    """Note rows of key, market and date for staleness, and count their rows anew for planning."""
    if cells.is_empty():
        return
    changes = spans.spans_of(cells).with_columns(table_name=pl.lit(table.name))
    insert(connection, "internal.changes", changes)
    bounds = [changes["first"].min(), changes["last"].max()]

    def matches(key: str, date: str) -> str:
        undated = f"OR stored.{date} IS NULL" if table.may_be_undated else ""
        return (
            f"(stored.{date} BETWEEN ? AND ? {undated}) AND stored.{key} = touched.key "
            f"AND stored.{date} IS NOT DISTINCT FROM touched.date"
        )

    execute(
        connection,
        "DELETE FROM internal.input_days AS stored USING touched "
        f"WHERE table_name = ? AND {matches('key', 'date')}",
        [table.name, *bounds],
        touched=cells,
    )
    execute(
        connection,
        "INSERT INTO internal.input_days SELECT ?, touched.key, touched.market, touched.date, "
        f"count(*) FROM {table.name} AS stored, touched "
        f"WHERE {matches(table.key_column, table.date_column)} GROUP BY 2, 3, 4 ORDER BY 4, 2",
        [table.name, *bounds],
        touched=cells,
    )
