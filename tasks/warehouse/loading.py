"""Takes a file through parsing, validation and storage, whole or not at all."""

import dataclasses
import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from gregas.tasks.errors import GregasError, RefusedFileError
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.warehouse import audit, derived
from gregas.tasks.warehouse.audit import LoadOutcome, Source
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.instruments import curve_market, register, with_market
from gregas.tasks.warehouse.screening import Screened, complete_futures, screen
from gregas.tasks.warehouse.statements import transaction
from gregas.tasks.warehouse.storing import merge_rows
from gregas.tasks.warehouse.writer import Warehouse

__all__ = ["LoadOutcome", "files_in", "load_file", "store_parsed"]

_NOT_DATA = ("readme", "license", "licence", "thumbs.db", "desktop.ini", ".", "~$")


def files_in(paths: Iterable[str | Path]) -> list[Path]:
    """The files named and those under the folders named, by name; notes and hidden ones aside."""
    found = []
    for path in (Path(each).expanduser().absolute() for each in paths):
        if path.is_dir():
            inside = [
                each
                for each in sorted(path.rglob("*"))
                if each.is_file()
                and not any(
                    part.lower().startswith(_NOT_DATA) for part in each.relative_to(path).parts
                )
            ]
            if not inside:
                raise GregasError(f"{path}: the folder holds no file to load.")
            found += inside
        elif path.is_file():
            found.append(path)
        else:
            raise GregasError(f"{path}: no such file or folder.")
    return list(dict.fromkeys(each.resolve() for each in found))


def load_file(warehouse: Warehouse, path: Path, options: ReadOptions | None = None) -> LoadOutcome:
    """Load one file, unless it is loaded already. A refusal is an outcome, not an exception."""
    options = options or ReadOptions()
    stated = {name: value for name, value in dataclasses.asdict(options).items() if value}
    source = Source(str(path.resolve()), None, json.dumps(stated) if stated else None)
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return _refuse(warehouse, source, f"it cannot be read: {error.strerror}")
    source = dataclasses.replace(source, sha256=digest)
    if earlier := audit.already_loaded(warehouse.connection, source):
        return earlier
    try:
        parsed = read_file(path, options, warehouse.settings)
    except RefusedFileError as error:
        return _refuse(warehouse, source, str(error))
    return store_parsed(warehouse, parsed, source)


def store_parsed(warehouse: Warehouse, parsed: Parsed, source: Source) -> LoadOutcome:
    """Validate and store rows that are already read."""
    in_frames = sum(frame.height for frame in parsed.frames.values())
    if in_frames + sum(parsed.skipped.values()) != parsed.rows_read:
        raise RuntimeError(f"the {parsed.kind} reader lost count of the rows of {source.file}")
    try:
        tables = [
            _screened(warehouse, table, frame, parsed.market)
            for table, frame in parsed.frames.items()
            if frame.height
        ]
    except RefusedFileError as error:
        return _refuse(warehouse, source, str(error))
    skipped = Counter(parsed.skipped)
    skipped["repeat of an identical row"] += sum(each.repeats for each in tables)
    outcome = LoadOutcome(
        file=source.file,
        outcome="loaded",
        kind=parsed.kind,
        rows_read=parsed.rows_read,
        rows_stored=sum(each.accepted for each in tables),
        rows_quarantined=sum(each.bad.height for each in tables),
        rows_skipped=skipped.total(),
        warnings=(*parsed.warnings, *_unused_curves(tables)),
    )
    if tables and not outcome.rows_stored:
        cause = f"no row is valid; {_first_fault(tables)}"
        outcome = dataclasses.replace(outcome, outcome="refused", message=cause)
    connection = warehouse.connection
    with transaction(connection):
        outcome = audit.record_load(connection, source, outcome, +skipped, tables)
        if outcome.outcome == "loaded":
            removed = _store(warehouse, parsed, source, outcome.load_id, tables)
            outcome = audit.record_removed(connection, outcome, removed)
    return outcome


def _screened(
    warehouse: Warehouse, table: str, frame: pl.DataFrame, market: str | None
) -> Screened:
    rows = conform(table, frame)
    if table == "futures":
        rows = complete_futures(rows)
    screened = screen(table, with_market(warehouse, table, rows, market))
    if table == "positions" and screened.bad.height:
        # A book without one of its legs would give a plausible and wrong VaR.
        raise RefusedFileError(f"{_first_fault([screened])}; positions load whole or not at all")
    return screened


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


def _store(
    warehouse: Warehouse, parsed: Parsed, source: Source, load_id: int, tables: Sequence[Screened]
) -> int:
    """Returns the number of stored rows that this version of the file withdraws."""
    connection = warehouse.connection
    same_file = audit.versions_of(connection, source)
    same_days = audit.loads_of_kind(connection, parsed.kind) if parsed.is_complete else []
    removed, repriced = 0, []
    for each in tables:
        if each.good.is_empty():
            continue
        register(warehouse, each.table, each.good)
        merged = merge_rows(
            connection,
            INPUTS[each.table],
            each.good.with_columns(load_id=pl.lit(load_id, pl.Int32)),
            same_file=same_file,
            same_days=same_days,
        )
        removed += merged.removed
        if each.table == "futures":
            derived.update_di1_curve(connection, merged.changed)
        elif each.table in ("prices", "dividends", "splits"):
            repriced.append(merged.changed)
    if repriced:
        derived.update_returns(connection, pl.concat(repriced))
    return removed


def _refuse(warehouse: Warehouse, source: Source, cause: str) -> LoadOutcome:
    with transaction(warehouse.connection):
        outcome = LoadOutcome(source.file, "refused", message=cause)
        return audit.record_load(warehouse.connection, source, outcome, {}, ())
