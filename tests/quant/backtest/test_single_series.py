import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.quant.backtest.single_series import backtest_portfolio
from gregas.quant.backtest.verdicts import Rules
from gregas.quant.markets import B3


def forecasts(pnl, **columns):
    """A synthetic book with a VaR of 1 at 95%."""
    dates = B3.shift("2018-01-02", np.arange(len(pnl)))
    labels = {"method": "delta", "vol_source": "implied", "confidence": 0.95}
    return pl.DataFrame({"date": dates, "pnl": pnl, "var": 1.0, "scale": 10.0, **labels, **columns})


def result(rows):
    return backtest_portfolio(rows, Rules()).row(0, named=True)


def test_a_series_with_the_counts_of_matlabs_example():
    pnl = np.zeros(1043)
    starts = 5 + 19 * np.arange(53)
    pnl[starts] = pnl[starts[:4] + 1] = -2
    row = result(forecasts(pnl))
    assert (row["observations"], row["exceptions"], row["verdict"]) == (1043, 57, "consistent")
    known = {
        "kupiec_lr": 0.46147,
        "paper_coverage_p_value": 0.49694,
        "independence_lr": 0.25866,
        "paper_independence_p_value": 0.61104,
        "conditional_coverage_lr": 0.72013,
    }
    assert {name: row[name] for name in known} == pytest.approx(known, abs=5e-6)
    assert row["lopez_score"] == pytest.approx(57 * 1.01 / 1043)
    assert row["quantile_loss"] == pytest.approx((57 * 0.95 + 986 * 0.05) * 0.1 / 1043)


def test_the_light_looks_at_the_last_250_days_and_the_verdict_at_all():
    pnl = np.zeros(600)
    pnl[:80] = -2
    row = result(forecasts(pnl))
    assert (row["verdict"], row["traffic_light"], row["basel_observations"]) == (
        "too_many",
        "green",
        250,
    )
    assert result(forecasts(pnl[::-1]))["traffic_light"] == "red"


def test_pending_outcomes_are_not_missing_quotes():
    rows = forecasts([0.0, None, -2.0, 0.0, None, None])
    row = result(rows)
    assert (row["observations"], row["no_quote"], row["pending"]) == (3, 1, 2)
    assert (row["no_quote_share"], row["verdict"]) == (0.25, "too_little_data")
    status = pl.Series(["ok", "no_quote", "ok", "ok", "no_quote", "pending"])
    assert result(rows.with_columns(pnl_status=status))["no_quote"] == 2


def test_longer_horizons_do_not_overlap():
    pnl = np.zeros(100)
    pnl[38:43] = -2  # one bad day, seen by five overlapping forecasts
    row = result(forecasts(pnl, horizon_days=5))
    assert (row["horizon_days"], row["observations"], row["exceptions"]) == (5, 20, 1)


def test_a_day_with_no_scale_is_tested_but_not_scored():
    row = result(forecasts([-2.0, -3.0, -3.0], scale=[10.0, 0.0, -5.0]))
    assert (row["exceptions"], row["lopez_score"]) == (3, pytest.approx(1.01))


def test_a_loss_equal_to_the_var_is_no_exception():
    assert result(forecasts([-(0.1 + 0.2)], var=0.3))["exceptions"] == 0


def test_ranks_flags_and_shortfall_whatever_the_order_of_rows():
    pnl = np.random.default_rng(3).standard_normal(2000)
    late = np.where(np.arange(2000) < 500, np.nan, 3.0)
    rows = pl.concat(
        [
            forecasts(pnl, var=1.645, expected_shortfall=2.063),
            forecasts(pnl, var=late, expected_shortfall=np.nan, method="wide"),
            forecasts(pnl, var=-0.1, expected_shortfall=np.nan, confidence=0.99),
        ]
    )
    results = backtest_portfolio(rows, Rules())
    assert results.select(
        "method", "common_observations", "method_rank", "negative_var_share", "falling_var_share"
    ).rows() == [("delta", 1500, 1, 0, 0), ("wide", 1500, 2, 0, 0), ("delta", 2000, 1, 1, 1)]
    assert results["shortfall_ratio"].to_list() == [pytest.approx(1, abs=0.25), None, None]
    shuffled = rows.sample(fraction=1, shuffle=True, seed=1)
    assert_frame_equal(backtest_portfolio(shuffled, Rules()), results, check_exact=True)


def test_no_outcome_gives_no_statistic_and_no_forecast_no_row():
    row = result(forecasts([np.nan]))
    assert (row["pending"], row["kupiec_p_value"], row["traffic_light"]) == (1, None, None)
    assert backtest_portfolio(forecasts([0.0], var=np.nan), Rules()).is_empty()
    assert backtest_portfolio(forecasts([0.0]).clear(), Rules()).is_empty()


def test_two_portfolios_at_once_are_refused():
    with pytest.raises(ValueError, match="one portfolio at a time"):
        backtest_portfolio(pl.concat([forecasts([0.0])] * 2), Rules())


def test_portfolios_tested_together_get_the_rows_that_each_gets_alone():
    random, books = np.random.default_rng(5), []
    for name, days, horizon in (("a", 90, 1), ("b", 200, 2), ("c", 3, 1)):
        dates = pl.Series(np.datetime64("2024-01-01") + np.arange(days) + horizon)
        pnl = pl.Series([*random.standard_normal(days - 2), None, None])
        rows = pl.DataFrame({"date": dates, "pnl": pnl, "name": name, "horizon_days": horizon})
        methods = pl.DataFrame({"method": ["low", "high"], "var": [1.2, 1.9], "confidence": 0.95})
        books.append(rows.join(methods, how="cross").with_columns(vol_source=pl.lit(""), scale=1.0))
    together = backtest_portfolio(pl.concat(books), Rules(), by=["name"])
    for rows in books:
        own = together.filter(name=rows["name"][0]).drop("name")
        assert own.rows() == backtest_portfolio(rows, Rules()).rows()
