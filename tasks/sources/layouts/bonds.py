"""Government bonds' rates and prices, from ANBIMA's daily file and from Tesouro Direto."""

from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.bond_names import is_bond, with_bond_names
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.typed import Hints


def read_bond_prices(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """Both give their rates in percent, and list kinds of bond that are not valued."""
    names = sheet.text(sheet.header.places["ticker"])
    is_valued = names.is_in([each for each in names.unique() if not each or is_bond(each)])
    valued = replace(
        sheet, cells=sheet.cells.filter(is_valued | sheet.cells["problem"].is_not_null())
    )
    if valued.cells.is_empty() and sheet.cells.height:
        raise RefusedFileError("bond prices, with no LTN, NTN-F, NTN-B or LFT among them")
    rows = with_bond_names(typed_rows(valued, hints, may_be_empty=["rate", "price"]))
    # Tesouro Direto writes zeros for a bond that it did not quote.
    is_quoted = pl.col("rate").is_not_null() & pl.col("price").ne_missing(0)
    quoted = rows.filter(is_quoted | pl.col("problem").is_not_null())
    skipped = {
        "not an LTN, NTN-F, NTN-B or LFT": sheet.cells.height - rows.height,
        "no price": rows.height - quoted.height,
    }
    quoted = quoted.with_columns(rate=(pl.col("rate") / 100).round(12))
    return Parsed(
        kind=sheet.header.kind.name,
        frames={"bond_prices": conform("bond_prices", quoted)},
        rows_read=sheet.cells.height,
        skipped={reason: count for reason, count in skipped.items() if count},
        market="b3",
    )
