"""Quantiles and shortfalls of scenarios, against laws whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from gregas.quant.measures.tails import scenario_parts

LEVELS = (0.9, 0.95, 0.98, 0.99)


def test_the_plain_figures_are_an_order_statistic_and_the_mean_beyond():
    losses = np.random.default_rng(0).permutation(np.arange(1.0, 200))[:, None] * [0.25, 0.75]
    parts = scenario_parts(losses, (0.95, 0.999), is_smoothed=False)
    assert parts[0] == pytest.approx(np.outer([190, 194.5], [0.25, 0.75]))
    assert np.isnan(parts[1]).all()


def test_the_smoothed_figures_are_those_of_the_law_less_the_allowance_for_change():
    samples = np.random.default_rng(2).standard_normal((1000, 500, 1))
    var, shortfall = np.array([scenario_parts(each, LEVELS, True)[..., 0] for each in samples]).T
    beyond = 1 - np.array(LEVELS) - 0.3 / 501
    assert stats.norm.sf(var).mean(axis=1) == pytest.approx(beyond, rel=0.05)
    expected = stats.norm.pdf(stats.norm.isf(beyond)) / beyond
    assert shortfall.mean(axis=1) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("is_smoothed", [False, True])
def test_figures_rise_with_confidence_and_stay_under_the_largest_loss(is_smoothed):
    random = np.random.default_rng(1)
    levels = (0.6, 0.9, 0.95, 0.975, 0.98, 0.985, 0.99)
    for size in range(99, 700, 7):
        losses = random.standard_cauchy((size, 1))
        figures = scenario_parts(losses, levels, is_smoothed)[..., 0]
        assert np.diff(figures, axis=0).min() >= -1e-9
        assert (figures[:, 1] >= figures[:, 0] - 1e-9).all()
        assert figures.max() <= losses.max() + 1e-9
