"""The caveat of an option whose mark lies outside its own tight quote."""

import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.quant.products.option import Option


@pytest.mark.parametrize(
    ("bid", "ask", "mark", "is_flagged"),
    [
        (1.00, 1.10, 0.99, True),
        (1.00, 1.10, 1.11, True),
        (1.00, 1.10, 0.996, False),  # within half a cent
        (1.00, 1.12, 0.50, False),  # not tight
        (0.05, 0.07, 0.03, True),
        (0.05, 0.08, 0.03, False),
        (1.10, 1.00, 0.50, False),  # crossed
        (0.00, 0.01, 0.05, False),
        (1.00, None, 0.50, False),
    ],
)
def test_only_a_tight_quote_counts(bid, ask, mark, is_flagged):
    row = pl.DataFrame({"bid": [bid], "ask": [ask], "mark": [mark]}).cast(pl.Float64)
    assert row.select(Option().caveats(B3)["outside_quote"].fill_null(False)).item() is is_flagged
