"""The terms of options, where a book gives them in its own columns."""

from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import KINDS, places_of
from gregas.tasks.sources.records import DATE_RANGE, Parsed, conform
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.typed import Hints, read_columns

_CONTRACTS = KINDS["contracts"]
_KEY = ("ticker", "expiry", "date")


def term_places(sheet: Sheet) -> dict[str, int]:
    """The columns of terms beyond the book's own; none unless they are enough for a contract."""
    taken = sheet.header.places
    found = places_of(_CONTRACTS, sheet.header.names, taken)
    if not found.keys() >= set(_CONTRACTS.required):
        return {}
    return {name: place for name, place in found.items() if name not in taken}


def read_terms(sheet: Sheet, book: pl.DataFrame, hints: Hints) -> tuple[pl.DataFrame, list[str]]:
    """`book`, which has a row for each of the sheet's, with the terms that can be read."""
    places = term_places(sheet)
    columns = {c: sheet.column(places[c.name]) for c in _CONTRACTS.columns if c.name in places}
    if not columns:
        return book, []
    try:
        terms = read_columns(sheet, columns, hints)
    except RefusedFileError as error:  # the holdings themselves are beyond doubt
        return book, [f"the options' terms were not read: {error}"]
    is_readable = pl.col("problem").is_null()
    optional = [name for name in places if name not in ("strike", "type")]
    terms = terms.with_columns(pl.when(is_readable).then(name) for name in optional)
    terms = terms.with_columns(pl.col("underlying").str.strip_suffix(".SA"))
    return book.hstack(terms.select(list(places))), []


def with_contracts(parsed: Parsed, book: pl.DataFrame) -> Parsed:
    """`parsed` with the contracts of those rows of `book` that have a strike and whole terms."""
    if "strike" not in book:
        return parsed
    stated = conform("contracts", book).filter(pl.col("problem").is_null(), pl.col("strike") != 0)
    is_whole = pl.all_horizontal(
        pl.col(_CONTRACTS.required).is_not_null(),
        pl.col("strike", "multiplier").is_between(1e-15, 1e15).fill_null(True),
        pl.col("expiry").is_between(*DATE_RANGE),
        (pl.col("expiry") >= pl.col("date")).fill_null(True),
    ).fill_null(False)
    whole = stated.filter(is_whole)
    # Shares held under that ticker would be taken for the option.
    if (namesakes := whole.filter(pl.col("ticker") == pl.col("underlying"))).height:
        line, ticker = namesakes.select("line", "ticker").row(0)
        raise RefusedFileError(
            f"line {line}: an option has the ticker of its underlying, {ticker}. Give it a name "
            "of its own"
        )
    whole = whole.unique(pl.exclude("line"), keep="first", maintain_order=True)
    contracts = whole.filter(pl.len().over(_KEY) == 1)
    faults = {
        "are incomplete or unreadable": stated.filter(~is_whole),
        "differ from row to row": whole.filter(pl.len().over(_KEY) > 1),
    }
    warnings = [
        f"the terms of {', '.join(rows['ticker'].unique(maintain_order=True))[:200]} {fault} "
        f"(line {rows['line'][0]}), and were not stored"
        for fault, rows in faults.items()
        if rows.height
    ]
    return replace(
        parsed,
        frames=parsed.frames | ({"contracts": contracts} if contracts.height else {}),
        restated=parsed.restated + contracts.height,
        warnings=(*parsed.warnings, *warnings),
    )
