import matplotlib
import numpy as np
import polars as pl
import pytest
from scipy import stats

from gregas.quant.esscher.density import density
from gregas.quant.surface import Smile
from gregas.tasks.api.views.standing import standing
from gregas.tasks.api.views.underlying import quotes_on
from gregas.tasks.report.parts import charts, verdicts, wording
from gregas.tasks.report.parts.blocks import Column, table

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


@pytest.mark.parametrize(
    ("light", "verdict", "is_inconclusive", "expected"),
    [
        ("green", "consistent", False, "green"),
        ("green", "consistent", True, "inconclusive"),
        ("green", "consistent", None, "inconclusive"),
        (None, "too_little_data", True, "inconclusive"),
        ("green", "too_many", False, "too_many"),
        ("green", "too_few", False, "too_few"),
        ("yellow", "consistent", True, "yellow"),
        ("red", "too_many", False, "red"),
    ],
)
def test_only_a_conclusive_pass_is_green(light, verdict, is_inconclusive, expected):
    test = {"traffic_light": light, "verdict": verdict, "is_inconclusive": is_inconclusive}
    passed = {"traffic_light": "green", "verdict": "consistent", "is_inconclusive": False}
    assert standing(test) == expected
    assert (verdicts.light(passed, test).tone == "good") == (expected == "green")


def test_quotes_at_their_marks_lie_on_the_smile_whatever_the_forward():
    smile = Smile(*(np.array([each]) for each in (0.25, 100.0, 97.0, 0.97, 0.02, -0.5, 0.08)))
    strike, is_call = np.tile(np.linspace(50, 150, 21), 2), np.repeat([True, False], 21)
    kind = np.where(is_call, "call", "put")
    quotes = pl.DataFrame({"type": kind, "strike": strike, "price": smile.price(is_call, strike)})
    drawn = quotes_on(smile, quotes)
    assert set(drawn["type"]) == {"call", "put"}
    assert drawn.filter(type="call")["strike"].min() == 95
    np.testing.assert_allclose(drawn["vol"], smile.vol(drawn["strike"].to_numpy()), rtol=1e-8)


def test_numbers_read_well():
    assert wording.whole(-1234567.8) == "−1,234,568"
    assert wording.cents(-0.001) == "0.00"
    assert wording.percent(1, "+")(0.0123) == "+1.2%"
    assert wording.level(1 - 0.975) == "2.5%"


def test_a_long_legend_stays_inside_a_narrow_chart():
    with matplotlib.rc_context(charts.STYLE):
        (axes,) = charts.panels(width=charts.HALF)
        for name in ("Resultado menos o CDI", "VaR de 99%, como perda", "Exceções: 12"):
            axes.plot([1, 2], [1, 2], label=name)
        charts.label(axes, "y", "x")
        legend, page = axes.get_legend().get_window_extent(), axes.figure.bbox
    assert legend.x1 <= page.x1
    assert legend.y1 <= page.y1
