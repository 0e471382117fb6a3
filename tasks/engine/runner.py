"""Runs a plan: reads each batch, has it calculated, and commits its rows with its cells' state."""

import logging
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache

import polars as pl
import polars.selectors as cs
from threadpoolctl import threadpool_limits

from gregas.tasks.engine import catalog, spans
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage, Summary
from gregas.tasks.engine.planner import Request, StagePlan, plan
from gregas.tasks.engine.renames import read_inherited
from gregas.tasks.engine.staleness import readers_of
from gregas.tasks.errors import GregasError
from gregas.tasks.runtime.progress import say
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import columns_of, execute, insert, transaction


@dataclass(frozen=True)
class Job:
    """All that one calculation needs. It pickles, so it can run on another machine."""

    stage: str
    frames: Frames
    batch: Batch
    settings: Settings


@dataclass(frozen=True)
class JobResult:
    batch: Batch
    frames: Frames
    error: str | None = None
    traceback: str | None = None  # of an unexpected error


@dataclass
class StageOutcome:
    stage: str
    cells: int = 0
    rows: int = 0
    failures: dict[str, str] = field(default_factory=dict)  # key: cause
    tracebacks: dict[str, str] = field(default_factory=dict)  # by cause


Calculate = Callable[[Iterable[Job]], Iterable[JobResult]]
Progress = Callable[[str, int, int], None]  # stage, batches done, batches in all


def perform(job: Job) -> JobResult:
    """Calculate one batch. A fault is returned, not raised: it must not stop the other keys."""
    stage = catalog.stage(job.stage)
    _use_one_blas_thread()
    try:
        frames = stage.compute(job.frames, job.batch, job.settings)
        kept = {
            table: job.batch.within(frames[table], stage.key_column, stage.date_column)
            for table in stage.writes
        }
    except GregasError as error:
        return JobResult(job.batch, {}, str(error))
    except (Exception, pl.exceptions.PanicException) as error:
        return JobResult(job.batch, {}, f"{type(error).__name__}: {error}", traceback.format_exc())
    return JobResult(job.batch, kept)


@cache
def _use_one_blas_thread() -> None:
    """With more, the last bits of a result depend on the machine's number of cores."""
    import scipy.special  # noqa: F401 (its BLAS must be loaded to be limited)

    threadpool_limits(1, user_api="blas")


def calculate_here(jobs: Iterable[Job]) -> Iterator[JobResult]:
    """Each batch is calculated while the caller stores the one before and reads the one after."""
    pending: list[Future[JobResult]] = []
    worker = ThreadPoolExecutor(1, thread_name_prefix="calculate")
    try:
        for job in jobs:
            pending.append(worker.submit(perform, job))
            del job  # or its frames outlive its calculation
            if len(pending) > 1:
                yield pending.pop(0).result()
        while pending:
            yield pending.pop(0).result()
    finally:
        worker.shutdown(wait=False, cancel_futures=True)


def compute(
    warehouse: Warehouse,
    request: Request,
    calculate: Calculate = calculate_here,
    progress: Progress | None = None,
) -> list[StageOutcome]:
    """Plan and run every stage, then the summaries. Publishing is left to the caller."""
    plans = plan(warehouse, request)
    outcomes = [run_stage(warehouse, each, calculate, progress) for each in plans]
    run_summaries(warehouse)
    return outcomes


def run_stage(
    warehouse: Warehouse,
    work: StagePlan,
    calculate: Calculate = calculate_here,
    progress: Progress | None = None,
) -> StageOutcome:
    """Compute a stage's planned cells. `calculate` may return its results in any order."""
    stage, outcome = work.stage, StageOutcome(work.stage.name)
    _make_checks_due(warehouse, work)
    if not work.orphans.is_empty():
        with transaction(warehouse.connection):
            _clear(warehouse, stage, work.orphans)
    is_blocked = spans.inside(work.cells, _behind_failures(warehouse, stage))
    for batch in work.batches(work.cells.filter(is_blocked)):
        _commit(warehouse, stage, JobResult(batch, {}, "an earlier stage failed"), outcome)

    batches = work.batches(work.cells.filter(~is_blocked))
    done, total = 0, len(batches)
    while batches:
        retries = []
        for result in calculate(_job(warehouse, stage, batch) for batch in batches):
            if result.error and len(result.batch.keys) > 1:
                retries += _halves(result.batch)  # until the bad key stands alone
                total += 2
            else:
                _commit(warehouse, stage, result, outcome)
            done += 1
            if progress:
                progress(stage.name, done, total)
            del result  # or one more batch is in memory
        batches = retries
    return outcome


def run_summaries(warehouse: Warehouse) -> list[str]:
    """Refresh the summaries whose rows changed, and return their names."""
    due = due_summaries(warehouse)
    for summary in due:
        run_summary(warehouse, summary)
    return [summary.name for summary in due]


def due_summaries(warehouse: Warehouse) -> list[Summary]:
    names = execute(warehouse.connection, "SELECT DISTINCT summary FROM internal.summaries_due")
    return [summary for summary in catalog.summaries() if summary.name in names["summary"]]


def run_summary(warehouse: Warehouse, summary: Summary) -> None:
    connection, due = warehouse.connection, "FROM internal.summaries_due WHERE summary = ?"
    keys = execute(connection, f"SELECT DISTINCT key {due} ORDER BY key", [summary.name])
    with transaction(connection):
        warnings = summary.refresh(connection, warehouse.settings, keys["key"].to_list())
        connection.execute(f"DELETE {due}", [summary.name])
    for warning in warnings or ():
        say(warning, logging.WARNING)


def _make_checks_due(warehouse: Warehouse, work: StagePlan) -> None:
    """Before any row changes, so that what an interrupted run stored is checked by the next."""
    withdrawn = work.orphans.select("key", first="date", last="date")
    changing = pl.concat([spans.spans_of(work.cells).drop("market"), withdrawn])
    tables = pl.DataFrame({"table_name": work.stage.writes})
    insert(warehouse.connection, "internal.checks_due", changing.join(tables, how="cross"))


def _behind_failures(warehouse: Warehouse, stage: Stage) -> pl.DataFrame:
    failed = execute(
        warehouse.connection,
        "SELECT stage, key, market, date FROM internal.cells WHERE state = 'failed'",
    )
    if failed.is_empty():
        return spans.NO_SPANS
    by_table = {
        table: spans.spans_of(cells)
        for (name,), cells in failed.partition_by("stage", as_dict=True).items()
        for table in catalog.stage(name).writes
    }
    return readers_of(warehouse.connection, warehouse.settings, stage, by_table)


def _halves(batch: Batch) -> list[Batch]:
    keys = batch.keys
    is_early = pl.col("key").is_in(keys[: len(keys) // 2])
    return [
        Batch.of(batch.market, batch.cells.filter(side), batch.links, batch.refusals)
        for side in (is_early, ~is_early)
    ]


def _job(warehouse: Warehouse, stage: Stage, batch: Batch) -> Job:
    reads = stage.reads(warehouse.settings)
    frames = {read.name or read.table: _read(warehouse, read, batch) for read in reads}
    return Job(stage.name, frames, batch, warehouse.settings)


def _read(warehouse: Warehouse, read: Read, batch: Batch) -> pl.DataFrame:
    source = catalog.writer_of(read.table) or INPUTS[read.table]
    keys = {
        "own": batch.keys,
        "linked": batch.links["linked"].unique().to_list(),
        "market": [batch.market.name],
    }[read.of]
    first, last = batch.market.shift([batch.first, batch.last], [-read.back, read.ahead]).tolist()
    may_be_undated = read.table in INPUTS and INPUTS[read.table].may_be_undated
    undated = f"OR {source.date_column} IS NULL" if may_be_undated else ""
    place = (source.key_column, source.date_column)
    columns = ", ".join(f'"{name}"' for name in dict.fromkeys((*read.columns, *place)))

    def rows_of(names: Sequence[str]) -> pl.DataFrame:
        return execute(
            warehouse.connection,
            f"SELECT {columns if read.columns else '*'} FROM {read.derived or read.table} "
            f"WHERE ({source.date_column} BETWEEN ? AND ? {undated}) AND {read.condition} "
            f"AND {source.key_column} IN ?",
            [first, last, list(names)],
        )

    rows = read_inherited(warehouse.connection, read.table, keys, place, rows_of)
    return rows.select(read.columns or pl.all())


def _commit(warehouse: Warehouse, stage: Stage, result: JobResult, outcome: StageOutcome) -> None:
    """A failed cell loses its old rows too: a gap that is reported beats an outdated number."""
    connection, batch = warehouse.connection, result.batch
    with transaction(connection):
        _clear(warehouse, stage, batch.cells)
        for table, frame in result.frames.items():
            rows = frame.select(columns_of(connection, table))
            insert(connection, table, rows.with_columns(cs.float().fill_nan(None)))
            outcome.rows += rows.height
        states = batch.cells.with_columns(
            stage=pl.lit(stage.name),
            market=pl.lit(batch.market.name),
            state=pl.lit("failed" if result.error else "fresh"),
            error=pl.lit(result.error, pl.String),
        )
        insert(connection, "internal.cells", states)
    if result.error:
        outcome.failures |= dict.fromkeys(batch.keys, result.error)
        if result.traceback:
            outcome.tracebacks.setdefault(result.error, result.traceback)
    else:
        outcome.cells += batch.cells.height


def _clear(warehouse: Warehouse, stage: Stage, cells: pl.DataFrame) -> None:
    """Delete the cells with their rows, and make the summaries of those rows due."""
    connection = warehouse.connection
    bounds = [cells["date"].min(), cells["date"].max()]
    among = "WHERE stored.date BETWEEN ? AND ? AND stage = ?"
    # New days have nothing to delete, which is far cheaper to see without a join.
    probe = f"SELECT 1 FROM internal.cells AS stored {among} LIMIT 1"
    cleared = 0
    if connection.execute(probe, [*bounds, stage.name]).fetchall():
        cleared = execute(
            connection,
            f"DELETE FROM internal.cells AS stored USING cleared {among} "
            "AND stored.key = cleared.key AND stored.date = cleared.date",
            [*bounds, stage.name],
            cleared=cells,
        ).item()
    for table in stage.writes if cleared else ():
        key, date = f"stored.{stage.key_column}", f"stored.{stage.date_column}"
        execute(
            connection,
            f"DELETE FROM {table} AS stored USING cleared "
            f"WHERE {date} BETWEEN ? AND ? AND {key} = cleared.key AND {date} = cleared.date",
            bounds,
            cleared=cells,
        )
    due = cells.group_by("key").agg(since=pl.col("date").min())
    readers = [each.name for each in catalog.summaries() if set(each.reads) & set(stage.writes)]
    if readers:
        rows = due.join(pl.DataFrame({"summary": readers}), how="cross")
        insert(connection, "internal.summaries_due", rows)
