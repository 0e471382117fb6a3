import numpy as np
import pytest
from scipy import stats

from gregas.quant.esscher.density import density
from gregas.tasks.report import wording
from gregas.tasks.report.blocks import Column, table

LEVELS = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])


@pytest.mark.parametrize(
    ("law", "tolerance"),
    [
        (stats.norm(0.01, 0.08), 1e-9),
        (stats.t(5, scale=0.05), 0.03),
        (stats.skewnorm(-3, scale=0.1), 0.03),
    ],
)
def test_nine_quantiles_give_the_density(law, tolerance):
    gross, height = density(LEVELS, law.ppf(LEVELS))
    exact = law.pdf(np.log(gross)) / gross
    assert np.abs(height - exact).max() < tolerance * exact.max()
    assert np.trapezoid(height, gross) == pytest.approx(0.98, abs=0.001)


def test_a_long_table_says_that_it_is_cut():
    cut = table("", [{"n": n} for n in range(2000)], [Column("N", "n", wording.whole)], limit=3)
    assert [row[0].text for row in cut.rows] == ["0", "1", "2"]
    assert cut.note.startswith("The first 3 of 2,000 rows.")


def test_numbers_read_well():
    assert wording.whole(-1234567.8) == "−1,234,568"
    assert wording.cents(-0.001) == "0.00"
    assert wording.percent(1, "+")(0.0123) == "+1.2%"
    assert wording.level(1 - 0.975) == "2.5%"
