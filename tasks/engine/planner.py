"""Works out which cells a run has to compute.

A request is stored before any work starts, and a run computes whatever is missing or stale in all
the requests so far. So an interrupted backfill resumes, and late input is picked up, unasked.
"""

import datetime as dt
import difflib
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import polars as pl

from gregas.quant.markets import MARKETS
from gregas.tasks.engine import catalog, spans
from gregas.tasks.engine.contract import Batch, Refusal, Stage
from gregas.tasks.engine.ledger import Ledger
from gregas.tasks.engine.renames import with_earlier_names
from gregas.tasks.engine.staleness import mark_stale
from gregas.tasks.engine.surveyor import Surveyor
from gregas.tasks.errors import GregasError
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.download_memory import Memory
from gregas.tasks.warehouse.statements import execute, insert, transaction

Period = tuple[dt.date, dt.date]


@dataclass(frozen=True)
class Request:
    """What to compute. With no `first` or `last`, from the first or to the last date stored.

    `underlyings` (which may name portfolios) and `stages` narrow it; what those need is computed
    too. `force` recomputes results that are up to date.
    """

    first: dt.date | None = None
    last: dt.date | None = None
    underlyings: Collection[str] | None = None
    stages: Collection[str] | None = None
    force: bool = False

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise GregasError(f"The first date, {self.first}, is after the last, {self.last}.")
        _refuse_unknown("stage", self.stages or (), catalog.stages())


@dataclass(frozen=True)
class StagePlan:
    stage: Stage
    cells: pl.DataFrame  # key, market, date and weight of those to compute
    orphans: pl.DataFrame  # key and date of computed cells whose input is gone
    links: pl.DataFrame
    refusals: tuple[Refusal, ...] = ()

    def batches(self, cells: pl.DataFrame | None = None) -> list[Batch]:
        """The cells in pieces of bounded weight, each in one market and one year."""
        group = ["market", "year"]
        before = pl.col("weight").cum_sum().over(group) - pl.col("weight")
        pieces = (
            (self.cells if cells is None else cells)
            .with_columns(year=pl.col("date").dt.year())
            .sort(*group, "key", "date")
            .with_columns(piece=before // self.stage.batch_weight)
            .partition_by(*group, "piece")
        )
        return [
            Batch.of(
                MARKETS[piece["market"][0]], piece.select("key", "date"), self.links, self.refusals
            )
            for piece in pieces
        ]


def plan(
    warehouse: Warehouse, request: Request, postponed: Collection[Period] = ()
) -> list[StagePlan]:
    """Record `request` and return the stages that have work, in the order to run them.

    Of the `postponed` dates, only those that `request` asks for or needs are computed.
    """
    connection, settings = warehouse.connection, warehouse.settings
    stages = catalog.stages(settings)
    _refuse_unknown("stage in run.skip_stages", settings.run.skip_stages, stages)
    chosen = request.stages or [name for name in stages if name not in settings.run.skip_stages]
    surveyor = Surveyor(connection, settings)
    cells = {name: surveyor.cells(stage) for name, stage in stages.items()}
    links = {name: surveyor.links(stage) for name, stage in stages.items()}
    if request.underlyings:
        known = {key for each in cells.values() for key in each["key"].unique()}
        _refuse_unknown("underlying", request.underlyings, known)

    keys = {name: _chosen_keys(request, links[name]) for name in chosen}
    first = request.first or settings.run.start or _default_start(warehouse)
    asked = {name: _rows(name, keys[name], first, request.last) for name in chosen}
    _record(warehouse, asked.values())
    forced = {name: _covered(cells[name], rows) for name, rows in asked.items() if request.force}
    mark_stale(connection, settings, forced, surveyor)

    requests = execute(connection, "FROM internal.requests")
    needed = dict.fromkeys(stages, spans.NO_SPANS)
    ledger, plans = Ledger(connection), []
    for name, stage in reversed(stages.items()):
        possible, stored = ledger.unsettled(name, cells[name])
        if possible.is_empty() and stored.is_empty():
            continue
        due = possible.join(stored, on=["key", "date"], how="left")
        due = due.filter(~pl.col("is_fresh").fill_null(False))
        is_wanted = spans.inside(due, needed[name])
        if name in chosen:
            is_asked = spans.inside(due, _covered(due, requests.filter(stage=name)))
            is_chosen = True if keys[name] is None else due["key"].is_in(keys[name] or [])
            is_due = is_asked | due["is_fresh"].is_not_null()
            is_own = due["date"].is_between(first or spans.EARLIEST, request.last or spans.LATEST)
            for period in postponed:
                is_due &= is_own | ~due["date"].is_between(*period)
            is_wanted |= is_due & is_chosen
        work = StagePlan(
            stage,
            due.filter(is_wanted).drop("is_fresh"),
            stored.join(possible, on=["key", "date"], how="anti").select("key", "date"),
            links[name],
            surveyor.refusals(stage),
        )
        _add_needs(warehouse, work, needed)
        if work.cells.height or work.orphans.height:
            plans.append(work)
    return plans[::-1]


def _default_start(warehouse: Warehouse) -> dt.date | None:
    """The first date stored, leaving out what downloads fetched only for estimation."""
    ((asked, brought),) = warehouse.connection.execute(
        "SELECT (SELECT min(first) FROM internal.requests), min(first_date) FROM loads "
        "SEMI JOIN (FROM validations WHERE table_name IN ('option_quotes', 'prices')) "
        "USING (load_id) "
        "WHERE NOT (kind IN ('cotahist', 'index_history', 'ptax') AND starts_with(file, ?))",
        [f"{warehouse.home.raw}{os.sep}"],
    ).fetchall()
    wanted = [day for day in (asked, Memory.read(warehouse.home).catch_up_from) if day]
    return min([*wanted, brought or spans.LATEST]) if wanted else None


def _refuse_unknown(what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(name, sorted(known), n=20, cutoff=0)
            hint = f" Nearest: {', '.join(near)}." if near else " Nothing is loaded yet."
            raise GregasError(f"Unknown {what} {name!r}.{hint}")


def _chosen_keys(request: Request, links: pl.DataFrame) -> list[str] | None:
    """The named keys with the portfolios that hold them; None for all."""
    if not request.underlyings:
        return None
    named = list(request.underlyings)
    return sorted({*named, *links.filter(pl.col("linked").is_in(named))["key"]})


def _rows(
    stage: str, keys: list[str] | None, first: dt.date | None, last: dt.date | None
) -> pl.DataFrame:
    return pl.DataFrame({"key": pl.Series(keys or [None], dtype=pl.String)}).select(
        stage=pl.lit(stage),
        key="key",
        first=pl.lit(first or spans.EARLIEST),
        last=pl.lit(last or dt.date.today()),
    )


def _record(warehouse: Warehouse, asked: Iterable[pl.DataFrame]) -> None:
    """Store the requests, dropping those that another one contains."""
    with transaction(warehouse.connection):
        if rows := list(asked):
            insert(warehouse.connection, "internal.requests", pl.concat(rows))
        warehouse.connection.execute(
            "DELETE FROM internal.requests AS narrow USING internal.requests AS wide "
            "WHERE narrow.stage = wide.stage AND (wide.key IS NULL OR wide.key = narrow.key) "
            "AND wide.first <= narrow.first AND wide.last >= narrow.last "
            "AND (wide.first < narrow.first OR wide.last > narrow.last "
            "OR wide.rowid < narrow.rowid)"
        )


def _covered(cells: pl.DataFrame, requests: pl.DataFrame) -> pl.DataFrame:
    """The requests as spans of the keys in `cells`."""
    pairs = cells.select("key", "market").unique().join(requests, how="cross", suffix="_asked")
    matches = pl.col("key_asked").is_null() | (pl.col("key_asked") == pl.col("key"))
    return pairs.filter(matches).select(spans.NO_SPANS.columns)


def _add_needs(warehouse: Warehouse, work: StagePlan, needed: dict[str, pl.DataFrame]) -> None:
    """Extend `needed` with the cells of earlier stages that `work` reads."""
    if work.cells.is_empty():
        return
    wanted = spans.spans_of(work.cells)
    for read in work.stage.reads(warehouse.settings):
        writer = catalog.writer_of(read.table)
        if writer is not None:
            reach = spans.widen(wanted, read.back, read.ahead)
            if read.only_during:
                reach = spans.during(reach, read.only_during)
            if read.of == "linked":
                reach = reach.join(work.links, on="key").with_columns(key="linked").drop("linked")
            reach = with_earlier_names(warehouse.connection, read.table, reach)
            needed[writer.name] = pl.concat([needed[writer.name], reach])
