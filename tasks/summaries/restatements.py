"""Records each portfolio figure that changes after it was first computed, with its old value."""

import datetime as dt

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute, insert

_NAME = "restatements"
_FIGURE = ["date", "portfolio", "figure", "detail"]
# Less than half a cent, or than the rounding of a large sum, is no restatement.
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 0.005, 1e-9
_STATED = "FROM internal.stated_figures WHERE date >= $since AND list_contains($keys, portfolio)"


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> list[str]:
    since = execute(
        connection,
        "SELECT min(coalesce(since, DATE '1900-01-01')) FROM internal.summaries_due "
        "WHERE summary = ?",
        [_NAME],
    ).item()
    due = {"since": since, "keys": keys}
    figures = execute(connection, sql.query("headline_figures"), due)
    stated = execute(connection, f"DELETE {_STATED} RETURNING *", due)
    insert(connection, "internal.stated_figures", figures)

    # Removing a portfolio corrects nothing.
    held = execute(connection, "SELECT DISTINCT portfolio FROM positions")
    old, new = pl.col("old_value"), pl.col("new_value")
    is_same = (old - new).abs() <= _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * old.abs()
    changed = (
        stated.rename({"amount": "old_value"})
        .join(held, on="portfolio", how="semi")
        .join(figures.rename({"amount": "new_value"}), on=_FIGURE, how="left")
        .filter(~is_same.fill_null(False))
    )
    if changed.is_empty():
        return []
    execute(
        connection,
        "INSERT INTO restatements BY NAME SELECT changed.*, ?::TIMESTAMP AS restated_at, "
        "count(earlier.revision) + 1 AS revision FROM changed LEFT JOIN restatements AS earlier "
        f"USING ({', '.join(_FIGURE)}) GROUP BY ALL ORDER BY ALL",
        [dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)],
        changed=changed,
    )
    first, last = changed["date"].min(), changed["date"].max()
    return [
        f"{changed.height:,} figure(s) of {changed['portfolio'].n_unique():,} portfolio(s), dated "
        f"{first!s} to {last!s}, were restated. The table `restatements` has the old values."
    ]


SUMMARIES = (
    Summary(
        name=_NAME,
        reads=(
            "portfolio_positions",
            "portfolio_var",
            "portfolio_scenarios",
            "internal.limit_checks",
        ),
        refresh=_refresh,
        shaped_by=lambda settings: None,
    ),
)
