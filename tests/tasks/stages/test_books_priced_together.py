"""Books that share the work of repricing get the figures that each has alone, to the last bit."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.quant.portfolio import repricing
from gregas.tasks.api import Client
from tests.support.synthetic_home import synthetic_home

LIVE = """
SELECT ticker FROM option_quotes WHERE date = (SELECT max(date) FROM option_quotes)
AND expiry > date AND underlying IN ('IBOV', 'ZZAA3') ORDER BY ticker
"""


@pytest.mark.parametrize("horizon", [1, 21])
def test_random_books_have_the_same_figures_together_and_apart(
    tmp_path_factory, monkeypatch, horizon
):
    client, random = Client(synthetic_home(tmp_path_factory)), np.random.default_rng(horizon)
    options = client.sql(LIVE)["ticker"].to_list()
    books = pl.DataFrame(
        [
            (f"book {number}", str(ticker), float(random.choice([-300, -100, 100, 200])))
            for number in range(16)
            for ticker in [*random.choice(options, number % 4 + 1, False), "ZZAA3"][number % 3 :]
        ],
        ["portfolio", "ticker", "quantity"],
        orient="row",
    )
    priced, prices = [], repricing._prices
    monkeypatch.setattr(repricing, "_prices", lambda *given: priced.append(1) or prices(*given))

    def figures():
        priced.clear()
        risk = Client(client.home).risk(books, horizon=horizon)
        return [risk.var, risk.contributions, risk.historical_stress], len(priced)

    together, fewer = figures()
    monkeypatch.setattr(repricing, "_LEGS_AT_ONCE", 1)
    apart, more = figures()
    assert fewer < more
    for ours, theirs in zip(together, apart, strict=True):
        assert ours.height
        assert_frame_equal(ours, theirs, check_exact=True)
