"""Rows of the tidy kinds, whether under their usual headers or through a vendor's layout."""

import re

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.holdings.table import read_holdings
from gregas.tasks.sources.layouts.cboe import contract_symbol, finish_chain
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.sources.tables.bond_names import with_bond_names
from gregas.tasks.sources.tables.rows import cells_by_column, typed_rows, unused_columns
from gregas.tasks.sources.tables.sheet import PADDING, Sheet
from gregas.tasks.sources.tables.typed import Hints, add_problem

# No rate since 2000 comes near 60% a year, so values from here to 1 are small percentages.
_HIGHEST_LIKELY_RATE = 0.6


def read_tidy(sheet: Sheet, hints: Hints, ticker: str | None) -> Parsed:
    header, layout, kind = sheet.header, sheet.header.layout, sheet.header.kind
    if kind.name == "positions":
        return read_holdings(sheet, hints)
    constants = {}
    stated = {*header.places, *(layout.constants if layout else ())}
    if "ticker" not in stated and kind.name not in ("options", "rates", "renames"):
        if not ticker:
            raise RefusedFileError(
                f"holds {kind.name} but has no ticker column: name the series with --ticker"
            )
        constants["ticker"] = ticker
    frame = typed_rows(sheet, hints, constants, ["close"] if kind.name == "options" else [])

    skipped: dict[str, int] = {}
    if kind.name in ("rates", "bonds") and not (layout and "rate" in layout.scale):
        title = header.cells[header.places["rate"]] if "rate" in header.places else ""
        cells = next(cells for c, cells in cells_by_column(sheet).items() if c.name == "rate")
        frame = _in_decimals(frame, cells, title)
    if kind.name == "bonds":
        frame = with_bond_names(frame)
    if kind.name == "options" and (quotes := [name for name in ("bid", "ask") if name in frame]):
        is_untraded = (pl.col("close") == 0) & pl.any_horizontal(pl.col(quotes) > 0)
        frame = frame.with_columns(close=pl.when(is_untraded).then(None).otherwise("close"))
    if kind.name == "options" and "ticker" not in frame:
        frame = frame.with_columns(ticker=contract_symbol(pl.col("underlying")))
    if header.source == "cboe":
        frame, skipped = finish_chain(frame)
    frames, warnings = {kind.table: conform(kind.table, frame)}, list[str]()
    if kind.name == "options":
        frames, warnings = apart_from_unpriced(frames[kind.table])
    return Parsed(
        kind="cboe_chain" if header.source == "cboe" else kind.name,
        frames=frames,
        rows_read=sheet.cells.height,
        skipped=skipped,
        market=layout.market if layout else None,
        warnings=(*warnings, *unused_columns(sheet)),
    )


def apart_from_unpriced(quotes: pl.DataFrame) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """A row with terms and no price still describes a contract."""
    is_unpriced = pl.all_horizontal(pl.col("close", "bid", "ask", "problem").is_null())
    unpriced = quotes.filter(is_unpriced)
    if unpriced.is_empty():
        return {"option_quotes": quotes}, []
    frames = {
        "option_quotes": quotes.filter(~is_unpriced),
        "contracts": conform("contracts", unpriced),
    }
    return frames, [
        f"{unpriced.height:,} row(s), the first on line {unpriced['line'][0]}, have no close, bid "
        "or ask: only their terms are stored, in contracts"
    ]


def _in_decimals(frame: pl.DataFrame, cells: pl.Series, title: str) -> pl.DataFrame:
    """Convert rates under a percent header, and catch percentages that nothing marks."""
    has_sign = cells.cast(pl.String).str.strip_chars(PADDING).str.contains("%").fill_null(False)
    frame = frame.with_columns(bare=pl.when(~pl.lit(has_sign)).then("rate"))
    size = pl.col("bare").abs()
    if re.search("%|pct|percent", title.lower()) and frame["bare"].count():
        if not frame.select((size > 1).any()).item():
            first = frame.drop_nulls("bare").row(0, named=True)
            raise RefusedFileError(
                f"the header {title!r} says percent, but line {first['line']} has"
                f" {first['rate']} and no rate is above 1. For decimals, name the column rate;"
                " for percentages, put % after each"
            )
        return frame.with_columns(rate=pl.coalesce((pl.col("bare") / 100).round(14), "rate"))
    # A curve in percent may dip below 1, and those rows would pass for decimals.
    is_percent = ((size > 1).mean() >= 0.5) | size.is_between(_HIGHEST_LIKELY_RATE, 1).any()
    suspects = frame.filter(is_percent.over("curve" if "curve" in frame else "ticker"), size > 1)
    if suspects.height:
        line, rate = suspects["line"][0], suspects["rate"][0]
        raise RefusedFileError(
            f"line {line} has rate {rate:g}, which would be {rate:.0%} a year: the rates look"
            f" like percentages. Write {rate / 100:g} or {rate:g}%, or name the column 'rate (%)'"
        )
    written = pl.col("rate").cast(pl.String)
    return add_problem(frame, size > 1, "rate '" + written + "' looks like a percentage")
