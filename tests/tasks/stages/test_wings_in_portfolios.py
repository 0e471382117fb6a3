"""A held option keeps its wings from the surface to its value, stress and scenarios."""

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors.smiles import PARTS
from gregas.quant.markets import B3
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.shocks.contract import Move, Shocks
from gregas.quant.shocks.stated import SpotAndVolShifts
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home

HELD = """
SELECT held.*, listed.mark AS listed_mark, listed.delta AS listed_delta
FROM portfolio_positions AS held JOIN option_marks AS listed USING (date, ticker, expiry)
WHERE mark_source = 'surface' AND wings IS NOT NULL
ORDER BY date DESC, portfolio, ticker
"""


class StillSurface(Shocks):
    """Takes the way of the VaR's scenarios, with a move of zero."""

    def surface(self, exposure):
        return Move(np.zeros((1, len(exposure.terms), PARTS)))


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    with connect(synthetic_home(tmp_path_factory)) as connection:
        return connection.sql(HELD).pl()


def test_a_holding_has_the_mark_and_delta_of_the_chain(held):
    assert held.height > 100
    np.testing.assert_allclose(held["mark"], held["listed_mark"], rtol=1e-9)
    np.testing.assert_allclose(held["delta"], held["listed_delta"], rtol=1e-9)


@pytest.mark.parametrize("no_move", [SpotAndVolShifts([0], [0]), StillSurface(1)])
def test_stress_and_scenarios_start_from_the_wings(held, no_move):
    book = held.filter(pl.col("date") == pl.first("date"), portfolio=pl.first("portfolio"))
    winged, plain = (
        reprice(legs_of(rows, B3, 0), no_move).prices[0] for rows in (book, book.drop("wings"))
    )
    np.testing.assert_allclose(winged, book["mark"], rtol=1e-7)
    assert not np.allclose(plain, book["mark"], rtol=1e-5)
