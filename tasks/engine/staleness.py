"""Follows a change, in input or in settings, to every cell that depends on it."""

from collections.abc import Mapping

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine import catalog, spans
from gregas.tasks.engine.contract import LINKS, Stage, Summary
from gregas.tasks.engine.renames import with_later_names
from gregas.tasks.engine.surveyor import Surveyor
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import changed_fingerprints, execute, transaction

NO_LINKS = pl.DataFrame(schema=LINKS)


def readers_of(
    connection: DuckDBPyConnection,
    settings: Settings,
    stage: Stage,
    changed: Mapping[str, pl.DataFrame],
    surveyor: Surveyor | None = None,
) -> pl.DataFrame:
    """The spans of `stage` that read any of the `changed` spans, which are given by table."""
    reads = [read for read in stage.reads(settings) if len(changed.get(read.table, ()))]
    if not reads:
        return spans.NO_SPANS
    is_linked = any(read.of == "linked" for read in reads)
    surveyor = surveyor or Surveyor(connection, settings)
    links = surveyor.links(stage) if is_linked else NO_LINKS
    found = []
    for read in reads:
        rows = with_later_names(connection, read.table, changed[read.table])
        reach = spans.widen(rows, back=read.ahead, ahead=read.back)
        if read.of == "linked":
            reach = reach.rename({"key": "linked"}).join(links, on="linked")
        elif read.of == "market":
            known = execute(
                connection,
                "SELECT DISTINCT key, market FROM internal.cells "
                "WHERE stage = ? AND date BETWEEN ? AND ?",
                [stage.name, reach["first"].min(), reach["last"].max()],
            )
            reach = reach.drop("key").join(known, on="market")
        found.append(reach.select(spans.NO_SPANS.columns))
    return spans.merge(*found)


def mark_stale(
    connection: DuckDBPyConnection,
    settings: Settings,
    forced: Mapping[str, pl.DataFrame] | None = None,
    surveyor: Surveyor | None = None,
) -> None:
    """Mark what recorded changes, new settings and the `forced` spans of each stage invalidate."""
    surveyor = surveyor or Surveyor(connection, settings)
    with transaction(connection):
        recorded = execute(connection, "DELETE FROM internal.changes RETURNING *")
        stages, summaries = catalog.stages(settings).values(), catalog.summaries()
        steps: list[Stage | Summary] = [*stages, *summaries]
        shapes = {_label(step): _shape(step, settings) for step in steps}
        reshaped = changed_fingerprints(connection, shapes)
        if not connection.execute("SELECT 1 FROM internal.cells LIMIT 1").fetchall():
            return
        changed = {
            table: spans.merge(rows.drop("table_name"))
            for (table,), rows in recorded.partition_by("table_name", as_dict=True).items()
        }
        for stage in stages:
            stale = spans.merge(
                readers_of(connection, settings, stage, changed, surveyor),
                (forced or {}).get(stage.name, spans.NO_SPANS),
                _stored(connection, stage) if _label(stage) in reshaped else spans.NO_SPANS,
            )
            if not stale.is_empty():
                _mark(connection, stage, stale)
                changed |= dict.fromkeys(stage.writes, stale)
        for summary in summaries:
            if _label(summary) in reshaped:
                _make_all_due(connection, summary)


def is_reshaped(connection: DuckDBPyConnection, stage: Stage, settings: Settings) -> bool:
    """Whether its stored rows were computed under other settings. It writes nothing."""
    sql = "FROM internal.fingerprints WHERE name = ? AND fingerprint = ?"
    return execute(connection, sql, [_label(stage), _shape(stage, settings)]).is_empty()


def _shape(step: Stage | Summary, settings: Settings) -> str:
    return repr((step.revision, step.shaped_by(settings)))


def _label(step: Stage | Summary) -> str:
    return f"{type(step).__name__}:{step.name}"


def _stored(connection: DuckDBPyConnection, stage: Stage) -> pl.DataFrame:
    return execute(
        connection,
        "SELECT key, market, min(date) AS first, max(date) AS last FROM internal.cells "
        "WHERE stage = ? GROUP BY ALL",
        [stage.name],
    )


def _mark(connection: DuckDBPyConnection, stage: Stage, stale: pl.DataFrame) -> None:
    execute(
        connection,
        "UPDATE internal.cells SET state = 'stale' FROM stale WHERE stage = ? AND state = 'fresh' "
        "AND date >= ? AND cells.key = stale.key AND date BETWEEN stale.first AND stale.last",
        [stage.name, stale["first"].min()],
        stale=stale,
    )


def _make_all_due(connection: DuckDBPyConnection, summary: Summary) -> None:
    writers = [stage.name for stage in map(catalog.writer_of, summary.reads) if stage]
    connection.execute(
        "INSERT INTO internal.summaries_due SELECT DISTINCT ?, key, NULL::DATE "
        "FROM internal.cells WHERE list_contains(?, stage)",
        [summary.name, writers],
    )
