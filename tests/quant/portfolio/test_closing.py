import datetime as dt

import polars as pl
import pytest

from gregas.quant.portfolio.holdings import rows_in_force
from gregas.tasks.sources.records import conform

DAYS = [dt.date(2022, 3, day) for day in (7, 8, 9)]


@pytest.mark.parametrize(
    ("dated", "held"),
    [
        ([], ["AB", "AB", "AB"]),
        ([("A", 1, 0)], ["AB", "", ""]),
        ([("X", 1, 0), ("X", 2, 5)], ["AB", "", "X"]),
        ([("X", 0, 5), ("X", 1, 0)], ["ABX", "AB", "AB"]),
        ([("X", 0, 5), ("A", 1, 0), ("X", 1, 5)], ["ABX", "BX", "BX"]),
    ],
    ids=["constant", "closed", "reopened", "only the dated part ends", "one ticker ends"],
)
def test_a_dated_row_of_zero_closes_undated_holdings(dated, held):
    rows = [("A", None, 1), ("B", None, 1), *((name, DAYS[day], n) for name, day, n in dated)]
    book = pl.DataFrame(rows, ["ticker", "date", "quantity"], orient="row")
    book = conform("positions", book.with_columns(portfolio=pl.lit("mine")))
    found = rows_in_force(book, pl.DataFrame({"portfolio": "mine", "date": DAYS}))
    assert ["".join(found.filter(date=day)["ticker"].sort()) for day in DAYS] == held
