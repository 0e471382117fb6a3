"""Reads one sheet of holdings. A book that it does not name is named later."""

import re
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.holdings.sides import refuse_unread_shorts, signed, with_side
from gregas.tasks.sources.holdings.spare_columns import refuse_other_rows
from gregas.tasks.sources.holdings.terms import read_terms, term_places, with_contracts
from gregas.tasks.sources.holdings.totals import find_totals
from gregas.tasks.sources.holdings.trades import refuse_dated_acts, refuse_trades
from gregas.tasks.sources.holdings.values import read_values, with_assets
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.sources.tables.rows import typed_rows, unused_columns
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import LISTED, first_holding
from gregas.tasks.sources.tables.typed import Hints, add_problem

# In position files a DI1 is held in PU, though it is traded by its rate. Quantities are stored as
# written, so `[book] di1_quantity` decides what they mean.
DI1_IN_PU = (
    "DI1 is read in PU: a buy gains when rates fall. If its side here is that of the rate, "
    'the sign is reversed: set di1_quantity = "rate" under [book], which holds for every portfolio'
)
_DI1_IN_RATE = (
    'DI1 is read by its rate, since di1_quantity = "rate" under [book]: a buy gains when rates '
    "rise. If its side here is that of the price, as is usual in position files, the sign is "
    "reversed"
)
_DI1_TOMADO = "a DI1 that is tomado gains when rates rise, and one that is doado when they fall"


def with_di1_quantity(parsed: Parsed, di1_quantity: str) -> Parsed:
    """The readers warn of the default. This makes their warning say what will be computed."""
    if di1_quantity != "rate":
        return parsed
    if any(_DI1_TOMADO in each for each in parsed.warnings):
        raise RefusedFileError(
            'a DI1\'s side is tomado or doado, which di1_quantity = "rate" under [book] would '
            "reverse: remove that setting, or write comprado for tomado and vendido for doado"
        )
    warnings = (each.replace(DI1_IN_PU, _DI1_IN_RATE) for each in parsed.warnings)
    return replace(parsed, warnings=tuple(warnings))


def read_holdings(sheet: Sheet, hints: Hints) -> Parsed:
    if ticker := first_holding(sheet.above):
        raise RefusedFileError(
            f"{ticker} stands above the header, where it would be left out: put all the holdings "
            "in one table under one header"
        )
    rows_read = sheet.cells.height
    refuse_dated_acts(sheet)  # before a doubt about its sides, which would not say what it is
    sheet, is_asset = with_assets(sheet)
    sheet, warnings = with_side(sheet)
    rows = typed_rows(sheet, hints, may_be_empty=["quantity"])
    rows, values = read_values(sheet, rows, is_asset, hints)
    rows = signed(rows)
    for name in ("portfolio", "ticker", "quantity"):
        if name in rows:
            rows = add_problem(rows, pl.col(name).is_null(), pl.lit(f"{name} has no value"))
    is_total = find_totals(sheet, rows)
    warnings += _unbalanced(rows, is_total)
    sheet, rows = replace(sheet, cells=sheet.cells.filter(~is_total)), rows.filter(~is_total)
    refuse_unread_shorts(sheet, rows)
    refuse_trades(sheet, rows)
    refuse_other_rows(sheet, rows)
    _refuse_values_for_quantities(sheet, rows)
    warnings += _di1_readings(sheet, rows)
    rows, unread = read_terms(sheet, rows, hints)
    terms = [place for name, place in term_places(sheet).items() if name in rows]
    header = sheet.header
    parsed = Parsed(
        kind=header.kind.name,
        frames={"positions": conform("positions", rows)},
        rows_read=rows_read,
        skipped={"total": rows_read - rows.height} if rows.height < rows_read else {},
        market=header.layout.market if header.layout else None,
        warnings=(*warnings, *unread, *unused_columns(sheet, [*terms, *values.values()])),
    )
    return with_contracts(parsed, rows)


def _di1_readings(sheet: Sheet, rows: pl.DataFrame) -> list[str]:
    """Buy and sell may be of the price or of the rate. Tomado and doado leave no such doubt."""
    is_di1 = rows["ticker"].str.starts_with("DI1")
    if "side" not in rows or not is_di1.any():
        return []
    if (place := sheet.header.places.get("side")) is None:
        return [DI1_IN_PU]
    is_clear = sheet.text(place).filter(is_di1).str.contains("(?i)tomad|doad")
    return [DI1_IN_PU] * (not is_clear.all()) + [_DI1_TOMADO] * is_clear.any()


def _refuse_values_for_quantities(sheet: Sheet, rows: pl.DataFrame) -> None:
    """Brokers head a holding's value, or its weight, Posição. Only cash is counted in reais."""
    header = sheet.header
    if header.layout or (place := header.places.get("quantity")) is None:
        return
    title, is_listed = header.cells[place], rows["ticker"].str.contains(f"^{LISTED}$")
    is_value = sheet.text(place).str.contains("$", literal=True)
    if header.names[place] in ("posicao", "position"):
        is_value |= rows["quantity"] % 1 != 0
    if "value" in rows:
        is_listed &= rows["value"].is_null()
    if re.search(r"(?i)[$%]|\b(brl|reais)\b", title) or (is_value & is_listed).any():
        raise RefusedFileError(
            f"column {title!r} seems to give values or weights: give the number of shares or "
            "contracts, under quantidade"
        )


def _unbalanced(rows: pl.DataFrame, is_total: pl.Series) -> list[str]:
    """A single total of quantities that the rows do not reach suggests that some are missing."""
    totals, held = rows.filter(is_total).drop_nulls("quantity"), rows.filter(~is_total)["quantity"]
    if totals.height != 1 or not is_total[-1]:
        return []
    line, total = totals.select("line", "quantity").row(0)
    if any(abs(total - each) < 1e-6 for each in (held.sum(), held.abs().sum())):
        return []
    return [
        f"the total on line {line} is {total:.15g}, but the quantities add to {held.sum():.15g}"
    ]
