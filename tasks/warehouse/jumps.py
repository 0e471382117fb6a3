"""Warns of what newly loaded prices show and no file explains: jumps, events and renames."""

from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.audit import LoadOutcome
from gregas.tasks.warehouse.renames import suggest
from gregas.tasks.warehouse.statements import execute, insert

_NAMED = 5
# By check: the returns that fail it, how each is told, and what to say of them.
_CHECKS = {
    "unrecorded_split": (
        "return_status = 'possible_split'",
        "format('{} on {} ({:+.0f}%)', ticker, date, 100 * (exp(log_return) - 1))",
        "{} price jump(s) look like an unrecorded split: {}. See the price_jumps view.",
    ),
    "event_of_unknown_size": (
        "return_status IN ('unknown_split', 'unknown_event')",
        "format('{} on {}{}', ticker, date, if(return_status = 'unknown_split', ' (a split)', ''))",
        "{} return(s) are left out of GARCH and scenarios, since COTAHIST shows an event and "
        "nothing gives its size: {}. Load those dividends or splits.",
    ),
}
_WARNING = {"table_name": pl.lit("prices"), "severity": pl.lit("warning")}


def warn_of_jumps(connection: DuckDBPyConnection, outcomes: Iterable[LoadOutcome]) -> list[str]:
    """Record and return a warning for each new file whose prices show something unrecorded.

    Call it after a command's last file, since that one may be the file with the event.
    """
    loaded = [each.load_id for each in outcomes if each.outcome == "loaded"]
    if not loaded:
        return []
    checks = [_check_returns(connection, name, loaded) for name in _CHECKS]
    rows = pl.concat([*checks, *_check_renames(connection, loaded)], how="diagonal_relaxed")
    insert(connection, "validations", rows.with_columns(**_WARNING))
    return rows.filter(~pl.col("success"))["detail"].to_list()


def _check_returns(connection: DuckDBPyConnection, name: str, loaded: list[int]) -> pl.DataFrame:
    fails, told, detail = _CHECKS[name]
    results = execute(
        connection,
        f"SELECT load_id, count(*) AS rows_checked, list({told} "
        f"ORDER BY return_status = 'unknown_event', date, ticker) FILTER ({fails}) AS found "
        "FROM prices WHERE load_id IN (FROM loaded) AND ticker IN (FROM internal.tickers_in_use) "
        "GROUP BY load_id ORDER BY load_id",
        loaded=pl.DataFrame({"load_id": loaded}, schema={"load_id": pl.Int32}),
    )
    count = pl.col("found").list.len().fill_null(0)
    return results.select(
        "load_id",
        "rows_checked",
        check_name=pl.lit(name),
        success=count == 0,
        rows_failed=count,
        detail=pl.format(detail, count, pl.col("found").list.head(_NAMED).list.join(", ")),
    )


def _check_renames(connection: DuckDBPyConnection, loaded: list[int]) -> list[pl.DataFrame]:
    likely = suggest(connection, loaded)
    return [
        pl.DataFrame(
            {
                "load_id": load_id,
                "check_name": "unrecorded_rename",
                "success": False,
                "rows_checked": found.height,
                "rows_failed": found.height,
                "detail": " ".join(
                    f"{old} seems to have become {new} on {date}: its series go on under that "
                    "ticker. To continue its history, write under [events.renames] in "
                    f'gregas.toml: {old} = {{ to = "{new}", date = {date} }}'
                    for old, new, date in found["old_ticker", "new_ticker", "date"].iter_rows()
                ),
            }
        )
        for (load_id,), found in likely.partition_by("load_id", as_dict=True).items()
    ]
