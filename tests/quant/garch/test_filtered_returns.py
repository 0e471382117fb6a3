import math

import numpy as np
import pytest

from gregas.quant import garch
from gregas.quant.garch.filtered_returns import expected_variances, filtered_sample

FITS = [
    {"model": "garch", "omega": 0.1, "alpha": 0.1, "gamma": None, "beta": 0.85},
    {"model": "gjr", "omega": 0.1, "alpha": 0.03, "gamma": 0.14, "beta": 0.85},
    {"model": "egarch", "omega": 0.04, "alpha": 0.3, "gamma": -0.15, "beta": 0.95},
]


@pytest.mark.parametrize("fit", FITS, ids=lambda fit: fit["model"])
def test_expected_variances_equal_the_mean_of_simulated_paths(fit):
    fit = fit | {"scale": 100.0, "mu": 0.0}
    shocks = np.random.default_rng(0).standard_normal((20_000, 12))
    paths = np.full(shocks.shape, 16.0)
    for path, draws in zip(paths, shocks, strict=True):
        for day in range(11):
            move = draws[day] * math.sqrt(path[day])
            path[day + 1] = garch.next_variance(fit["model"], fit, path[day], move)
    assert expected_variances(fit, 0.04, 12) == pytest.approx(paths.mean(axis=0) / 1e4, rel=0.012)


def test_filtered_draws_add_up_to_the_expected_variance():
    fit = FITS[0] | {"scale": 100.0}
    sample = filtered_sample(np.array([-3.0, 0.5, 1.0]), fit, 0.04, 2)
    assert 2 * sample.var() == pytest.approx((16 + 0.1 + 0.95 * 16) / 1e4)
