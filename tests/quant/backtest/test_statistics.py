import itertools
import json

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.backtest_simulation import single_series
from gregas.quant.backtest import statistics
from gregas.quant.backtest.verdicts import Rules, with_verdicts


def paper_columns(counts):
    zero = dict.fromkeys(["no_quote", "pending", "negative", "falling", "days"], 0)
    unknown = dict.fromkeys(["rate_low", "rate_high", "common_quantile_loss"], np.nan)
    return with_verdicts(counts.with_columns(**zero, **unknown), ["confidence"], Rules())


def test_the_71_published_statistics(shared_data):
    rows = paper_columns(pl.read_csv(shared_data / "reference" / "bcb79_christoffersen.csv"))
    pairs = [
        *rows.select("paper_coverage_lr", "published_lr_uc").rows(),
        *rows.select("paper_independence_lr", "published_lr_ind").drop_nulls().rows(),
    ]
    assert len(pairs) == 71
    assert [round(ours, 2) for ours, _ in pairs] == [published for _, published in pairs]
    undefined = rows.filter(pl.col("published_lr_ind").is_null())
    assert undefined["paper_independence_verdict"].to_list() == ["IND"]
    # The asterisks in tables 2 and 5.
    assert (rows["paper_coverage_verdict"] == "not_rejected").sum() == 20
    assert (rows["paper_independence_verdict"] == "not_rejected").sum() == 16


def test_the_paper_rejects_at_the_level_of_the_var():
    # Table 2 prints 6.19 with an asterisk at 99%, which would be a rejection at 95%.
    counts = {"observations": 855, "exceptions": 13, "n00": 831, "n01": 11, "n10": 11, "n11": 2}
    rows = paper_columns(pl.DataFrame({"confidence": [0.99, 0.95], **counts}))
    assert rows["paper_independence_lr"].round(2).to_list() == [6.19, 6.19]
    assert rows["paper_independence_verdict"].to_list() == ["not_rejected", "rejected"]


def test_matlabs_example(shared_data):
    known = json.loads((shared_data / "reference" / "benchmarks.json").read_text())[
        "coverage_tests"
    ]
    coverage = statistics.coverage_lr(known["n"], known["failures"], known["p"])
    independence = statistics.independence_lr(*(known[n] for n in ("n00", "n01", "n10", "n11")))
    ours = {
        "lr_uc": coverage,
        "p_uc": statistics.chi_square_p_value(coverage),
        "lr_ind": independence,
        "p_ind": statistics.chi_square_p_value(independence),
        "lr_cc": coverage + independence,
        "p_cc": stats.chi2.sf(coverage + independence, 2),
    }
    assert ours == pytest.approx({name: known[name] for name in ours}, abs=5e-6)


def test_finite_sample_p_values_equal_an_enumeration_of_every_series():
    days, rate = 10, 0.2
    series = np.array(list(itertools.product([False, True], repeat=days)))
    count = series.sum(axis=1)
    chance = rate**count * (1 - rate) ** (days - count)
    coverage = statistics.coverage_lr(days, count, rate)
    independence = np.array(
        [statistics.independence_lr(*statistics.count_transitions(s)) for s in series]
    )
    both = coverage + independence
    waits, simulated = np.array([statistics.time_between_failures(s, rate) for s in series]).T
    for at in [*range(0, len(series), 13), len(series) - 1]:
        exceptions = int(count[at])
        assert statistics.coverage_p_value(days, exceptions, rate) == pytest.approx(
            chance[coverage >= coverage[at] - 1e-9].sum()
        )
        assert statistics.independence_p_value(days, exceptions, independence[at]) == pytest.approx(
            (independence[count == exceptions] >= independence[at] - 1e-9).mean()
        )
        assert statistics.conditional_coverage_p_value(days, rate, both[at]) == pytest.approx(
            chance[both >= both[at] - 1e-9].sum()
        )
        if exceptions:
            exact = chance[waits >= waits[at] - 1e-9].sum() / chance[count > 0].sum()
            assert simulated[at] == pytest.approx(exact, abs=0.015)  # three standard errors


def test_time_between_failures_follows_haas():
    failed = np.isin(np.arange(1, 101), [58, 59, 80])
    expected = sum(
        -2 * np.log(0.05 * 0.95 ** (wait - 1) / (1 / wait * (1 - 1 / wait) ** (wait - 1)))
        for wait in (58, 1, 21)
    )
    assert statistics.time_between_failures(failed, 0.05)[0] == pytest.approx(expected)
    assert np.isnan(statistics.time_between_failures(np.zeros(100, bool), 0.05)).all()


def test_basel_zones():
    zones = [statistics.basel_zone(250, exceptions, 0.01) for exceptions in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert statistics.basel_zone(3, 0, 0.01) == "green"


@pytest.mark.parametrize("exceptions", [0, 7, 250])
def test_the_binomial_interval_is_scipys(exceptions):
    known = stats.binomtest(exceptions, 250).proportion_ci(0.9)
    assert statistics.binomial_interval(250, exceptions, 0.1) == pytest.approx(known, abs=1e-9)


def test_the_shortfall_test_uses_only_days_with_a_shortfall():
    loss, var = np.array([4.0, 9.0, 9.0]), np.ones(3)
    ratio, p_value = statistics.shortfall_test(loss, var, np.array([2.5, np.nan, 1.0]), 0.05)
    assert ratio == pytest.approx(2 / 0.05)
    assert p_value == pytest.approx(0.05 * np.exp(-2))
    assert np.isnan(statistics.shortfall_test(loss, var, np.full(3, np.nan), 0.05)).all()


@pytest.mark.parametrize("rate", [0.05, 0.01])
def test_size(rate):
    rejected = single_series(600, 250, rate)
    assert max(rejected.values()) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 600)
    assert rejected["between_failures"] > 0.025  # the others are discrete, and can be cautious


@pytest.mark.parametrize(
    ("fault", "detectors"),
    [
        ({"understated": 2}, ["kupiec", "conditional", "between_failures", "shortfall"]),
        ({"repeat": 0.3}, ["independence", "conditional", "between_failures"]),
        ({"tail": 3}, ["shortfall"]),
    ],
)
def test_power(fault, detectors):
    rejected = single_series(150, 500, 0.05, **fault)
    assert min(rejected[name] for name in detectors) > 0.6
