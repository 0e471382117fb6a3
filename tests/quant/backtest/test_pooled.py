import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.backtest_simulation import pooled
from gregas.quant.backtest.bootstrap import _tail_ranks, block_weights, rate_interval
from gregas.quant.backtest.pooled import backtest_pooled
from gregas.quant.backtest.statistics import binomial_interval
from gregas.quant.backtest.tally import MAX_BLOCKS, Forecasts, Layout, Tally, Variant
from gregas.quant.backtest.verdicts import Rules

LAYOUT = Layout(
    (0.95,),
    (Variant("a", "implied", "long"), Variant("b", "implied", "long")),
    axes={"type": ("call", "put")},
    breakdowns={"total": (), "type": ("type",)},
)


def panel(days, var=(1.645, 2.5), options=10):
    """Synthetic standard normal P&L on consecutive days, against a constant VaR per method."""
    day, contract = np.indices((days, options)).reshape(2, -1)
    return Forecasts(
        day=day + 18_000,
        previous_day=day + 17_999,
        contract=contract,
        level=np.zeros_like(day),
        cell=contract % 2,
        scale=np.ones(day.size),
        pnl=np.random.default_rng(0).standard_normal(day.size),
        is_pending=np.zeros(day.size, bool),
        var=np.tile(np.array(var), (day.size, 1)),
    )


def tally_of(forecasts):
    tally = Tally.empty(LAYOUT)
    tally.add(forecasts, LAYOUT)
    return tally


def totals(forecasts):
    return backtest_pooled({"X": tally_of(forecasts)}, LAYOUT, Rules()).filter(breakdown="total")


def test_the_compiled_bootstrap_equals_a_plain_one():
    random = np.random.default_rng(1)
    observations = np.repeat(random.integers(80, 120, (10, 20)), 3, axis=0)
    exceptions = random.binomial(observations, random.choice([0, 0.002, 0.1, 1], (30, 1)))
    weights = block_weights("X", 20, 999)
    low, high = rate_interval(observations, exceptions, np.full(30, 100), weights, 0.05)

    extra = observations.sum(axis=1, keepdims=True) / 100 * weights[-1]
    failed, drawn = exceptions @ weights[:-1], observations @ weights[:-1] + extra
    rank = _tail_ranks(20, 999, 0.05)[19]  # uneven blocks count as fewer
    np.testing.assert_allclose(low, np.sort(failed / drawn)[:, rank - 1], rtol=1e-5)
    np.testing.assert_allclose(high, np.sort((failed + extra) / drawn)[:, -rank], rtol=1e-5)


@pytest.mark.parametrize("bad_days", [0, 3, 20])
def test_options_that_always_fail_together_count_as_one_series(bad_days):
    exceptions = 50 * (np.arange(400)[None] < bad_days)
    weights = block_weights("X", 400, 20_000)
    ends = rate_interval(np.full((1, 400), 50), exceptions, np.array([400]), weights, 0.05)
    assert np.ravel(ends) == pytest.approx(binomial_interval(400, bad_days, 0.05), rel=0.05)


@pytest.mark.parametrize(("days", "rate"), [(30, 0.05), (250, 0.05), (250, 0.01), (1000, 0.01)])
@pytest.mark.parametrize(("correlation", "persistence"), [(0.5, 0), (0.9, 0.5), (1, 0)])
def test_the_interval_covers_under_clustering_and_the_chi_square_does_not(
    days, rate, correlation, persistence
):
    rejected = pooled(500, days, rate, correlation, persistence=persistence)
    assert rejected["too_many"] + rejected["too_few"] <= 0.05
    assert rejected["paper_chi_square"] > 0.3


def test_the_interval_finds_a_wrong_rate():
    assert pooled(300, 250, 0.01, 0.5, understated=2)["too_many"] > 0.85
    assert pooled(300, 1000, 0.05, 0.5, understated=0.5)["too_few"] > 0.85


def test_a_tally_does_not_depend_on_how_history_was_cut():
    forecasts = panel(1300)
    forecasts.var[:3000, 1] = np.nan
    tally = Tally.empty(LAYOUT)
    for start in range(0, 13_000, 370):
        context = min(start, 10)
        tally.add(forecasts.rows(start - context, start + 370), LAYOUT, context)
        tally = Tally.from_bytes(tally.to_bytes())
    assert tally.to_bytes() == tally_of(forecasts).to_bytes()
    assert MAX_BLOCKS / 2 <= tally.blocks.any(axis=(0, 2, 3, 4)).sum() <= MAX_BLOCKS


def test_a_stray_old_day_does_not_cost_the_verdict():
    forecasts = panel(160)
    forecasts.day[:10] -= 7000
    forecasts.previous_day[:10] -= 7000
    assert totals(forecasts)["rate_low"].to_list() == totals(panel(160))["rate_low"].to_list()
    assert totals(forecasts)["verdict"][0] == "consistent"


def test_a_key_with_no_forecast_has_no_row():
    empty = Tally.empty(LAYOUT)
    assert backtest_pooled({"A": empty}, LAYOUT, Rules()).is_empty()
    rows = backtest_pooled({"A": empty, "B": tally_of(panel(5))}, LAYOUT, Rules())
    assert set(rows["key"]) == {"B"}


def test_a_keys_rows_do_not_depend_on_its_neighbours():
    tally = tally_of(panel(100))
    alone = backtest_pooled({"B": tally}, LAYOUT, Rules())
    together = backtest_pooled({"A": tally_of(panel(300)), "B": tally}, LAYOUT, Rules())
    assert_frame_equal(together.filter(key="B"), alone, check_exact=True)


@pytest.mark.parametrize(
    ("var", "verdict", "light"),
    [
        (2.5, "too_few", "green"),
        (1.645, "consistent", "green"),
        (1.48, "too_many", "yellow"),
        (1.2, "too_many", "red"),
    ],
)
def test_verdicts_and_lights(var, verdict, light):
    rows = totals(panel(1000, var=(var, np.nan)))
    assert rows.select("verdict", "traffic_light").rows() == [(verdict, light)]


def test_options_that_fail_together_leave_a_far_off_rate_inconclusive():
    forecasts = panel(1000, var=(1.645, np.nan))
    assert totals(forecasts).select("verdict", "is_inconclusive").row(0) == ("consistent", False)
    forecasts = panel(100, var=(9.0, np.nan), options=100)
    forecasts.pnl[:1500] = -10.0
    row = totals(forecasts).row(0, named=True)
    assert (row["exception_rate"], row["traffic_light"]) == (0.15, "green")
    assert (row["verdict"], row["is_inconclusive"]) == ("consistent", True)


def test_a_short_sample_gets_no_verdict_however_many_options_it_has():
    rows = totals(panel(29, var=(0.0, np.nan), options=500))
    assert rows.select("verdict", "traffic_light", "rate_low", "paper_coverage_verdict").rows() == [
        ("too_little_data", None, None, "rejected")
    ]


def test_methods_are_ranked_on_the_observations_they_share():
    forecasts = panel(400)
    forecasts.pnl[:1000] *= 20  # a crisis that only the better method lived through
    forecasts.var[:1000, 1] = np.nan
    rows = totals(forecasts)
    assert rows["quantile_loss"][0] > rows["quantile_loss"][1]
    assert rows.select("method", "common_observations", "method_rank").rows() == [
        ("a", 3000, 1),
        ("b", 3000, 2),
    ]


def test_forecasts_that_are_all_pending_keep_their_row():
    forecasts = panel(1)
    forecasts.pnl[:], forecasts.is_pending[:] = np.nan, True
    rows = totals(forecasts)
    assert rows.select("pending", "observations", "verdict").row(0) == (10, 0, "too_little_data")
    unknown = pl.col("exception_rate", "no_quote_share", "first_date", "^paper_.*$", "method_rank")
    assert set(rows.select(unknown).row(0)) == {None}
