"""Reads a book from a file as a load would store it, with no warehouse. Light to import."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import open_members
from gregas.tasks.sources.holdings.checks import check_book
from gregas.tasks.sources.holdings.summary import added_up, describe_book
from gregas.tasks.sources.privacy import without_tax_numbers
from gregas.tasks.sources.records import SCHEMAS, Parsed, ReadOptions
from gregas.tasks.sources.user_files import read_user_file

__all__ = ["Book", "read_book"]


@dataclass(frozen=True)
class Book:
    """`positions` and `contracts` have the columns of those tables, but for `load_id`.

    An option from B3's investor area has only its root, such as PETR, for an underlying.
    """

    positions: pl.DataFrame
    contracts: pl.DataFrame
    notes: tuple[str, ...]  # what was understood, and what was left out
    warnings: tuple[str, ...]


def read_book(
    path: str | Path,
    settings: Settings | None = None,
    *,
    portfolio: str | None = None,
    date: dt.date | None = None,
    options: ReadOptions | None = None,
) -> Book:
    """The holdings in any file that `gregas load` takes as a book, with lots added up.

    `portfolio` and `date` mean what the command's flags do. Raises RefusedFileError, naming the
    file, if it holds no book or has a bad row.
    """
    settings, options = settings or Settings(), options or ReadOptions()
    options = replace(options, portfolio=portfolio or options.portfolio, date=date or options.date)
    try:
        with open_members(Path(path).expanduser(), settings.limits) as members:
            parsed = read_user_file(members, options, settings)
        return checked_book(parsed)
    except RefusedFileError as error:
        raise RefusedFileError(without_tax_numbers(f"{path}: {error}")) from error


def checked_book(parsed: Parsed) -> Book:
    """The book in what a reader found. Raises RefusedFileError if there is none, or a bad row."""
    if "positions" not in parsed.frames:
        raise RefusedFileError(f"holds {parsed.kind}, not a book of tickers and quantities")
    warnings = check_book(parsed.frames["positions"])
    contracts = _contracts(parsed)
    positions = added_up(parsed.frames["positions"])
    return Book(positions, contracts, describe_book(parsed), (*parsed.warnings, *warnings))


def _contracts(parsed: Parsed) -> pl.DataFrame:
    """A book's own terms are sound already, but a sheet of contracts may not be."""
    schema = SCHEMAS["contracts"]
    if (rows := parsed.frames.get("contracts")) is None:
        return pl.DataFrame(schema=schema)
    rows = rows.unique(schema.names(), keep="first", maintain_order=True)
    faults = {
        "strike or multiplier is not a positive number": (
            pl.min_horizontal("strike", "multiplier") <= 0
        ),
        "expiry is before date": pl.col("expiry") < pl.col("date"),
        "the file has differing terms for one contract": (
            pl.len().over("ticker", "expiry", "date") > 1
        ),
    }
    found = (pl.when(is_bad).then(pl.lit(fault)) for fault, is_bad in faults.items())
    bad = rows.select("line", pl.coalesce("problem", *found)).drop_nulls("problem")
    if bad.height:
        raise RefusedFileError("line {}: {}".format(*bad.row(0)))
    return rows.select(schema.names()).sort("ticker", "expiry", "date")
