"""Finds the rows of a book that only add up the others."""

import math
import re

import polars as pl

from gregas.tasks.file_kinds import TOTAL
from gregas.tasks.sources.tables.sheet import Sheet

_NAMING = ("portfolio", "date", "account", "broker")
_AMOUNT = re.compile(r"[-−+(]*\s*(R\$|US\$|\$)?\s*[-−]?\s*\d[\d.,\s]*[%)-]?")


def find_totals(sheet: Sheet, rows: pl.DataFrame) -> pl.Series:
    """Whether each row is a total. `rows` are the sheet's, typed and signed.

    A total has no ticker. It is labelled, or has nothing but amounts: then its quantity, if any,
    must be the sum of those above, or it may be a holding that has lost its ticker.
    """
    places = sheet.header.places
    is_total = [False] * rows.height
    if "ticker" not in places:
        return pl.Series(is_total, dtype=pl.Boolean)
    tickers = sheet.text(places["ticker"])
    has_slipped = sheet.cells["problem"].is_not_null() & ~tickers.str.contains("[A-Za-z]")
    is_bare = tickers.is_in(["", "-"]) | tickers.str.contains(TOTAL) | has_slipped
    texts = {p: sheet.text(p) for p in range(len(sheet.header.cells)) if str(p) in sheet.cells}
    # What the holdings have in these columns is no label, even "Total Return".
    usual = {p: set(texts[p].filter(~is_bare)) for n, p in places.items() if n in _NAMING}
    quantities = rows["quantity"].fill_null(0).to_list()
    start = 0
    for row in is_bare.arg_true():
        cells = [
            column[row]
            for place, column in texts.items()
            if column[row] not in ("", "-") and column[row] not in usual.get(place, ())
        ]
        if any(re.search(TOTAL, cell) for cell in cells):
            is_total[row] = True
        elif cells and all(map(_AMOUNT.fullmatch, cells)):
            is_named = "portfolio" not in places or texts[places["portfolio"]][row] != ""
            spans = (range(start, row), range(row))
            parts = ([quantities[each] for each in span if not is_bare[each]] for span in spans)
            is_total[row] = texts[places["quantity"]][row] in ("", "-") or any(
                _is_sum(quantities[row], part, least=2 if is_named else 1) for part in parts
            )
        start = row + 1
    return pl.Series(is_total, dtype=pl.Boolean)


def _is_sum(total: float, parts: list[float], least: int) -> bool:
    sums = (math.fsum(parts), math.fsum(map(abs, parts)))
    return len(parts) >= least and any(math.isclose(total, each) for each in sums)
