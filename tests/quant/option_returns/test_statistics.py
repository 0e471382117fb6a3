from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.stats import linregress

from gregas.quant._released_functions import mean_interval, regress_on_vega, weekly_evidence
from gregas.quant.black_scholes import price
from gregas.quant.markets import B3
from gregas.quant.option_returns.claims import CLAIMS
from gregas.quant.option_returns.regression import regress_samples
from gregas.quant.option_returns.statistics import MeanInterval, judge, mean_intervals
from tests.support.option_returns import RATE, black_scholes_market, price_table, run_study


@pytest.mark.parametrize("weeks", [26, 260])
def test_intervals_cover_the_mean_of_a_skewed_series(weeks):
    # A hedged straddle's return is close to a chi-square with one degree of freedom.
    samples = np.random.default_rng(weeks).chisquare(1, (600, weeks))
    intervals = [mean_interval(sample, 0.95) for sample in samples]
    assert 0.93 <= np.mean([each.low < 1 < each.high for each in intervals]) <= 0.985


def test_intervals_widen_when_weeks_are_dependent():
    rng = np.random.default_rng(0)
    sticky = np.repeat(rng.normal(size=200), 5)
    ordered, shuffled = (mean_interval(x, 0.95) for x in (sticky, rng.permutation(sticky)))
    assert ordered.high - ordered.low > 1.8 * (shuffled.high - shuffled.low)


@pytest.mark.parametrize("values", [[], [0.1] * 4, [0.1] * 50, [0.0] * 50])
def test_no_interval_without_variation(values):
    interval = mean_interval(np.array(values), 0.95)
    assert (interval.weeks, interval.low, interval.high) == (len(values), None, None)
    assert judge(interval, 1, 26, 0.015)[0] == "inconclusive"


@pytest.mark.parametrize(
    ("weeks", "low", "high", "verdicts"),
    [
        (100, 0.001, 0.01, ["supported", "rejected", "rejected"]),
        (100, -0.05, -0.02, ["rejected", "supported", "rejected"]),
        (100, -0.01, 0.01, ["inconclusive", "inconclusive", "supported"]),
        (100, -0.04, 0.01, ["inconclusive"] * 3),
        (11, 0.02, 0.05, ["inconclusive"] * 3),
    ],
)
def test_verdicts(weeks, low, high, verdicts):
    interval = MeanInterval(weeks, (low + high) / 2, low, high)
    assert [judge(interval, sign, 26, 0.015)[0] for sign in (1, -1, 0)] == verdicts


@pytest.mark.parametrize("is_pooled", [False, True])
def test_regression_against_the_textbook_formulas(is_pooled):
    rng = np.random.default_rng(3)
    week = np.repeat(np.arange(100), 6 if is_pooled else 1)
    size = len(week)
    vega = rng.uniform(1, 2, 100)[week] + rng.normal(0, 0.01, size)
    excess = 0.1 - 0.08 * vega + rng.normal(0, 0.1, 100)[week] + rng.normal(0, 0.01, size)
    found = regress_on_vega(excess, vega, week, is_pooled=is_pooled)

    plain = linregress(vega, excess)
    assert found["slope"] == pytest.approx(plain.slope)
    assert found["slope_t"] == pytest.approx(plain.slope / plain.stderr)
    assert found["slope_p_value"] == pytest.approx(plain.pvalue)
    centred = vega - vega.mean()
    scores = centred * (excess - plain.intercept - plain.slope * vega) / (centred @ centred)
    if is_pooled:
        variance = (np.bincount(week, scores) ** 2).sum() * 100 / 99 * (size - 1) / (size - 2)
        assert abs(found["slope_robust_t"]) < abs(found["slope_t"]) / 2
    else:
        lagged = sum((1 - lag / 5) * scores[lag:] @ scores[:-lag] for lag in range(1, 5))
        variance = (scores @ scores + 2 * lagged) * size / (size - 2)
    assert found["slope_robust_t"] == pytest.approx(plain.slope / np.sqrt(variance))


@pytest.mark.parametrize("is_pooled", [False, True])
def test_regressions_side_by_side_equal_those_of_statsmodels(is_pooled):
    rng, sizes = np.random.default_rng(4), np.array([40, 0, 2, 700, 15])
    week = np.concatenate([np.arange(size) // (3 if is_pooled else 1) for size in sizes])
    vega, excess = rng.uniform(1, 2, week.size), rng.standard_t(4, week.size)
    found = regress_samples(excess, vega, week, sizes, is_pooled=is_pooled)
    assert found["status"].to_list() == ["ok", "too_few_weeks", "too_few_weeks", "ok", "ok"]
    for row, stop in zip(found.iter_rows(named=True), sizes.cumsum(), strict=True):
        if row["status"] == "ok":
            own = slice(stop - row["observations"], stop)
            model = sm.OLS(excess[own], sm.add_constant(vega[own]))
            robust = (
                model.fit(cov_type="cluster", cov_kwds={"groups": week[own]}, use_t=True)
                if is_pooled
                else model.fit(
                    cov_type="HAC",
                    cov_kwds={"maxlags": row["lags"], "use_correction": True},
                    use_t=True,
                )
            )
            plain = model.fit()
            names = ("intercept_t", "slope_t", "intercept_robust_t", "slope_robust_t")
            assert [row[name] for name in (*names, "slope_robust_p_value", "r_squared")] == (
                pytest.approx([*plain.tvalues, *robust.tvalues, robust.pvalues[1], plain.rsquared])
            )


def test_an_interval_does_not_depend_on_the_series_beside_it():
    series = list(np.random.default_rng(5).chisquare(1, (70, 300)))
    assert mean_intervals(series, 0.95) == [mean_interval(each, 0.95) for each in series]


def test_regressions_that_cannot_be_run_say_why():
    week = np.arange(10)
    ones = np.ones(10)
    assert regress_on_vega(week / 9, ones, week, is_pooled=False)["status"] == "no_variation"
    assert regress_on_vega(week / 9, ones, week // 5, is_pooled=True)["status"] == "too_few_weeks"


def test_the_rise_with_strike_is_measured_within_one_expiry():
    options = pl.DataFrame(
        {"bucket": [1, 3, 6], "simple_return": [0.1, 0.3, -0.9], "expiry": [1, 1, 2]}
    ).with_columns(date=1, type=pl.lit("call"), underlying_return=0.0, risk_free_return=0.0)
    evidence = weekly_evidence(options, options.clear(), "simple_return")
    assert evidence[CLAIMS[1]] == pytest.approx([0.1])
    assert len(evidence[CLAIMS[3]]) == 0


def study_of_twenty_years(seed, **market):
    closes, quotes = black_scholes_market(seed, date(2002, 1, 2), date(2021, 12, 30), **market)
    rows = [each.sort("date", "expiry") for each in run_study(quotes, price_table(closes))]
    evidence = weekly_evidence(*rows, "smile_gross")
    intervals = {claim: mean_interval(evidence[claim], 0.95) for claim in CLAIMS}
    verdicts = [judge(intervals[claim], claim.sign, 26, 0.015)[0] for claim in CLAIMS]
    return rows[1], intervals[CLAIMS[-1]], verdicts


def test_in_black_scholes_markets_the_straddle_earns_the_risk_free_rate():
    straddles, intervals, verdicts = zip(*map(study_of_twenty_years, range(8)), strict=True)
    assert pl.concat(straddles)["beta"].abs().max() < 1e-12
    # One market's mean has a standard error near 0.4% a week.
    assert abs(np.mean([interval.estimate for interval in intervals])) < 0.003
    assert sum(each[-1] == "supported" for each in verdicts) >= 6
    assert all("rejected" not in each[:-1] for each in verdicts)


def test_a_large_equity_premium_bears_out_both_theorems():
    assert study_of_twenty_years(0, premium=0.25)[2][:4] == ["supported"] * 4


def expected_excess_return(straddles, implied, premium=0.08):
    """The exact mean under the generating law: a week at 20% volatility, the rest at `implied`."""
    rows = straddles.drop_nulls("smile_gross")
    spot, strike, weight = (rows[c].to_numpy() for c in ("start_spot", "strike", "call_weight"))
    week, life = (B3.years(rows["start_date"], rows[name]) for name in ("date", "expiry"))
    rate = np.log1p(RATE)
    vol = np.sqrt((0.2**2 * week + implied**2 * (life - week)) / life)
    call, put = (
        price(is_call, spot * np.exp(premium * week), strike, life, rate, 0, vol)
        / price(is_call, spot, strike, life, rate, 0, implied)
        for is_call in (True, False)
    )
    return np.mean(np.exp(rate * week) * (weight * call + (1 - weight) * put - 1))


@pytest.mark.parametrize("seed", range(2))
def test_a_planted_volatility_premium_is_found(seed):
    straddles, interval, verdicts = study_of_twenty_years(seed, implied=0.25)
    assert verdicts[-1] == "rejected"
    assert interval.low < expected_excess_return(straddles, 0.25) < interval.high < 0


def test_weekly_rebalancing_adds_a_bias_far_inside_the_margin():
    straddles = study_of_twenty_years(0)[0]
    assert round(expected_excess_return(straddles, 0.2), 4) == 0.0003
