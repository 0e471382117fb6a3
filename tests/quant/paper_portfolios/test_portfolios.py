import datetime as dt

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from gregas.quant._released_functions import compare_means
from gregas.quant.paper_portfolios.selection import Limits, candidates_by_month, select_samples


def calls(underlying, expiry_day, **series):
    """Synthetic calls that expire in March, each given as (days of January, trades a day)."""
    rows = [
        (dt.date(2022, 1, day), underlying, ticker, dt.date(2022, 3, expiry_day), trades)
        for ticker, (days, trades) in series.items()
        for day in days
    ]
    return pl.DataFrame(rows, ["date", "underlying", "ticker", "expiry", "trades"], orient="row")


def select(limits):
    always, late = range(1, 21), range(11, 21)
    share = pl.concat(
        [
            calls("A", 18, A1=(always, 5), A2=(always, 9), A3=(late, 900), A4=(range(1, 4), 999)),
            calls("A", 4, WEEKLY=(always, 9999)),
        ]
    )
    index = calls("B", 16, B1=(always, None), B2=(range(3, 21), None), B3=(late, None))
    (sample,) = select_samples([candidates_by_month(share), candidates_by_month(index)], limits)
    return sample.status, [ticker for _, ticker, _ in sample.legs], sample.dates.size


def test_series_are_chosen_by_continuity_and_then_by_trades():
    assert select(Limits(5, 16, 1000)) == ("ok", ["A2", "A1", "B1", "B2"], 18)
    assert select(Limits(5, 10, 1000)) == ("ok", ["A2", "A1", "A3", "B1", "B2", "B3"], 10)
    assert select(Limits(1, 10, 1000)) == ("ok", ["A2", "B1"], 20)
    assert select(Limits(5, 21, 1000)) == ("too_few_days", [], 0)


def test_the_cap_is_reported_only_when_it_keeps_series_out():
    assert select(Limits(5, 10, 8)) == ("capped", ["A2", "A1", "B1", "B2"], 18)
    assert select(Limits(5, 16, 8))[0] == "ok"


def test_the_difference_of_means_agrees_with_scipy_and_statsmodels():
    random = np.random.default_rng(2)
    dates = random.integers(0, 30, 400)
    without = random.random(400)
    with_theta = without - 0.02 + 0.1 * random.standard_normal(30)[dates] * random.random(400)
    ours = compare_means(without, with_theta, dates)
    textbook = stats.ttest_ind(with_theta, without)
    clustered = sm.OLS(with_theta - without, np.ones(400)).fit(
        cov_type="cluster", cov_kwds={"groups": dates}, use_t=True
    )
    assert (ours["two_sample_t"], ours["two_sample_p_value"]) == pytest.approx(tuple(textbook))
    assert ours["paired_t"] == pytest.approx(clustered.tvalues[0])
    assert ours["paired_p_value"] == pytest.approx(clustered.pvalues[0])
    assert compare_means(without, without, dates)["paired_t"] is None
