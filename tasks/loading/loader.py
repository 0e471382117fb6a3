"""Takes a file through parsing, validation and storage, whole or not at all."""

import dataclasses
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.loading import audit
from gregas.tasks.loading.audit import LoadOutcome, Source
from gregas.tasks.loading.events import precedence
from gregas.tasks.loading.screening.company_tickers import with_tickers
from gregas.tasks.loading.screening.instruments import curve_market, with_market
from gregas.tasks.loading.screening.known_terms import (
    has_newer_terms,
    waiting_for,
    with_known_terms,
)
from gregas.tasks.loading.screening.option_roots import with_option_roots
from gregas.tasks.loading.screening.retail_bonds import defer_to_wholesale
from gregas.tasks.loading.screening.row_triage import Screened, complete_futures, screen
from gregas.tasks.loading.screening.traded_closes import defer_to_traded
from gregas.tasks.loading.storage.earlier_books import refuse_lost_dates
from gregas.tasks.loading.storage.input_updates import apply
from gregas.tasks.runtime.progress import log_traceback
from gregas.tasks.sources.archive import checked_size
from gregas.tasks.sources.folders import files_in, legible
from gregas.tasks.sources.holdings.checks import check_book
from gregas.tasks.sources.holdings.summary import describe_book
from gregas.tasks.sources.privacy import without_tax_numbers
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.validation import data_docs
from gregas.tasks.validation.own_checks import own_checks, refuse_unchecked_rows
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import transaction

__all__ = ["LoadOutcome", "files_in", "load_file", "store_parsed"]


def load_file(
    warehouse: Warehouse, path: Path, options: ReadOptions | None = None, *, replace: bool = False
) -> LoadOutcome:
    """Load one file, unless it is loaded already. A refusal is an outcome, not an exception.

    `replace` loads it even so, and withdraws whatever else was loaded from its path; of a book,
    only what was loaded under the same portfolio and date options.
    """
    from gregas.tasks.sources.detect import read_file  # a fifth of an idle run's imports

    options = options or ReadOptions()
    source, connection = _source(path, options), warehouse.connection
    try:
        checked_size(path, warehouse.settings.limits)
        source = dataclasses.replace(source, sha256=_digest(path))
        earlier = None if replace else audit.already_loaded(connection, source)
        if earlier and not has_newer_terms(connection, earlier.load_id):
            return earlier
        parsed = read_file(path, options, warehouse.settings)
    except RefusedFileError as error:
        return _refuse(warehouse, source, str(error))
    except (Exception, pl.exceptions.PanicException) as error:  # one file must not stop the others
        log_traceback()
        return _refuse(warehouse, source, f"reading it failed unexpectedly: {error!r:.300}")
    outcome = store_parsed(warehouse, parsed, source, replace=replace)
    if (outcome.outcome, outcome.kind) == ("loaded", "b3_instruments"):
        notes = _complete_waiting_trades(warehouse, outcome.load_id)
        outcome = dataclasses.replace(outcome, notes=(*outcome.notes, *notes))
    return outcome


def _source(path: Path, options: ReadOptions) -> Source:
    stated = {name: value for name, value in dataclasses.asdict(options).items() if value}
    flags = without_tax_numbers(json.dumps(stated, default=str)) if stated else None
    path = path.resolve()
    return Source(legible(str(path.parent / without_tax_numbers(path.name))), None, flags)


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise RefusedFileError(f"it cannot be read: {error.strerror}") from error


def _complete_waiting_trades(warehouse: Warehouse, register: int) -> list[str]:
    """A day's register and its trade information may come in either order."""
    notes = []
    for file, digest in waiting_for(warehouse.connection, register):
        with suppress(RefusedFileError):  # it has been moved since
            if _digest(Path(file)) == digest:
                again = load_file(warehouse, Path(file))
                notes.append(f"{Path(file).name} again, with these terms: {again.outcome}")
    return notes


def store_parsed(
    warehouse: Warehouse, parsed: Parsed, source: Source, *, replace: bool = False
) -> LoadOutcome:
    """Validate and store rows that are already read."""
    in_frames = sum(frame.height for frame in parsed.frames.values())
    if in_frames + sum(parsed.skipped.values()) != parsed.rows_read + parsed.restated:
        raise RuntimeError(f"the {parsed.kind} reader lost count of the rows of {source.file}")
    connection = warehouse.connection
    parsed = with_option_roots(connection, with_tickers(connection, parsed))
    parsed = defer_to_wholesale(connection, parsed)
    parsed = defer_to_traded(connection, with_known_terms(connection, parsed))
    versions = audit.versions_of(connection, source)
    # Picking another fund out of the same file adds to the first; other flags correct it.
    readings = [] if parsed.is_selection else audit.other_readings(connection, source)
    superseded = versions if replace else readings
    if "positions" in parsed.frames:  # One path may serve many days and portfolios.
        superseded = audit.of_same_book(connection, superseded, source)
    tables, warnings = [], list(parsed.warnings)
    try:
        for table, frame in parsed.frames.items():
            if frame.height:
                screened, doubts = _screened(warehouse, table, frame, parsed)
                screened, overruled = precedence.defer_to_stored(
                    connection, screened, parsed.kind, versions
                )
                if table == "positions":
                    refuse_lost_dates(connection, screened.good, versions, superseded)
                tables.append(screened)
                warnings += doubts + overruled
    except RefusedFileError as error:
        return _refuse(warehouse, source, str(error))
    skipped = Counter(parsed.skipped)
    skipped["repeat of an identical row"] += sum(each.repeats for each in tables)
    skipped["the stored dividend or split prevails"] += sum(each.overruled for each in tables)
    quarantined = sum(each.bad.height for each in tables)
    if parsed.restated:  # a line that gave two rows counts once
        quarantined = pl.concat(each.bad["line"] for each in tables).n_unique()
    outcome = LoadOutcome(
        file=source.file,
        outcome="loaded",
        kind=parsed.kind,
        rows_read=parsed.rows_read,
        rows_stored=parsed.rows_read - quarantined - skipped.total(),
        rows_quarantined=quarantined,
        rows_skipped=skipped.total(),
        warnings=tuple(map(without_tax_numbers, (*warnings, *_unused_curves(tables)))),
        notes=describe_book(parsed),
    )
    if tables and not any(each.good.height for each in tables):
        cause = f"no row is valid; {_first_fault(tables)}"
        outcome = dataclasses.replace(outcome, outcome="refused", message=cause, notes=())
    with transaction(connection):
        outcome = audit.record_load(connection, source, outcome, +skipped, tables)
        if outcome.outcome == "loaded":
            outcome = apply(warehouse, parsed, tables, outcome, versions, superseded)
            audit.record_effects(connection, outcome)
    checks = [check for each in tables for check in each.checks]
    data_docs.keep(warehouse.home, Path(source.file).name, checks, outcome.load_id)
    return outcome


def _screened(
    warehouse: Warehouse, table: str, frame: pl.DataFrame, parsed: Parsed
) -> tuple[Screened, list[str]]:
    rows = conform(table, frame)
    if table == "futures":
        rows = complete_futures(rows)
    warnings = check_book(rows) if table == "positions" else []
    own = own_checks(warehouse, table)
    screened = screen(table, with_market(warehouse, table, rows, parsed.market), own)
    refuse_unchecked_rows(warehouse.home, table, screened.checks)
    if table == "positions" and screened.bad.height:  # as by a user's own expectation
        raise RefusedFileError(f"{_first_fault([screened])}; positions load whole or not at all")
    if screened.twins and parsed.kind not in precedence.COMPANY_KINDS:
        warnings.append(f"{screened.twins:,} row(s) of {table} repeat another exactly, and add up")
    return screened, warnings


def _first_fault(tables: Sequence[Screened]) -> str:
    line, reason = pl.concat(each.bad for each in tables).select("line", "reason").row(0)
    return f"line {line}: {reason}"


def _unused_curves(tables: Sequence[Screened]) -> list[str]:
    curves = [each.good["curve"].unique() for each in tables if each.table == "curve_vertices"]
    return [
        f"curve {name} is stored but prices nothing: use DI1, PRE or CDI on B3, or USD in the US"
        for names in curves
        for name in names.sort()
        if curve_market(name) is None
    ]


def _refuse(warehouse: Warehouse, source: Source, cause: str) -> LoadOutcome:
    with transaction(warehouse.connection):
        outcome = LoadOutcome(source.file, "refused", message=without_tax_numbers(legible(cause)))
        outcome = audit.record_load(warehouse.connection, source, outcome, {}, ())
    data_docs.keep(warehouse.home, Path(source.file).name, [], outcome.load_id)
    return outcome
