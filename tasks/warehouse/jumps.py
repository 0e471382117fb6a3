"""Warns of newly loaded prices that look like an unrecorded split."""

from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.audit import LoadOutcome
from gregas.tasks.warehouse.statements import execute, insert

_JUMPS_NAMED = 5


def warn_of_jumps(connection: DuckDBPyConnection, outcomes: Iterable[LoadOutcome]) -> list[str]:
    """Record and return a warning for each new file with prices that look like a split.

    Call it after a command's last file, since that one may be the file with the split.
    """
    loaded = [each.load_id for each in outcomes if each.outcome == "loaded"]
    results = execute(
        connection,
        "SELECT load_id, count(*) AS rows_checked, "
        "list(format('{} on {} ({:+.0f}%)', ticker, date, 100 * (exp(log_return) - 1)) "
        "ORDER BY date, ticker) FILTER (return_status = 'possible_split') AS jumps "
        "FROM prices WHERE load_id IN (FROM loaded) AND ticker IN (FROM internal.tickers_in_use) "
        "GROUP BY load_id ORDER BY load_id",
        loaded=pl.DataFrame({"load_id": loaded}, schema={"load_id": pl.Int32}),
    )
    count = pl.col("jumps").list.len().fill_null(0)
    rows = results.select(
        "load_id",
        "rows_checked",
        table_name=pl.lit("prices"),
        check_name=pl.lit("unrecorded_split"),
        severity=pl.lit("warning"),
        success=count == 0,
        rows_failed=count,
        detail=pl.format(
            "{} price jump(s) look like an unrecorded split: {}. See the price_jumps view.",
            count,
            pl.col("jumps").list.head(_JUMPS_NAMED).list.join(", "),
        ),
    )
    insert(connection, "validations", rows)
    return rows.filter(~pl.col("success"))["detail"].to_list()
