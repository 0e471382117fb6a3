"""The study on real data: the Ibovespa's history, and US files with nothing from B3."""

from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest

from gregas.quant import black_scholes
from gregas.quant.markets import B3
from gregas.quant.option_returns.holding import hold
from tests.support.warehouses import build_home


def rows(home, sql):
    with duckdb.connect(str(home.published), read_only=True) as connection:
        return connection.sql(sql).fetchall()


@pytest.fixture(scope="module")
def us_home(shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("us")
    return build_home(folder, [shared_data / "us"], first=date(2019, 4, 30), last=date(2019, 7, 16))


def test_us_data_alone_fills_the_study(us_home):
    # Eleven Tuesdays, with 18 June absent: nine whole weeks, and one that ends in the gap.
    for view, count in (("option_returns", 12), ("straddle_returns", 6)):
        assert rows(
            us_home,
            f"SELECT status, count(*), count(simple_return) FROM {view} GROUP BY 1 ORDER BY 1",
        ) == [("no_data", count, 0), ("ok", 9 * count, 9 * count)]
    assert rows(us_home, "SELECT max(abs(beta)) < 1e-12 FROM straddle_returns") == [(True,)]
    assert rows(us_home, "SELECT DISTINCT verdict, reason FROM study_verdicts_by_rule") == [
        ("inconclusive", "too_few_weeks")
    ]
    assert rows(us_home, "SELECT status, count(*) FROM vega_regressions GROUP BY 1") == [("ok", 7)]
    ((gross, net),) = rows(
        us_home,
        "SELECT avg(simple_return) FILTER (costs = 'gross'), "
        "avg(simple_return) FILTER (costs = 'net') "
        "FROM straddle_returns_by_rule WHERE rule = 'drop'",
    )
    assert 0.003 < gross - net < 0.03


def test_calls_and_puts_agree_on_the_volatility_at_the_money(us_home):
    gaps = rows(
        us_home,
        "SELECT max(implied_vol) - min(implied_vol) FROM option_returns GROUP BY date, bucket",
    )
    assert max(gaps) < (0.003,)


def test_var_and_esscher_run_on_us_data_alone(us_home):
    for table, value in (("option_var", "var"), ("esscher_prices", "esscher_price")):
        days = rows(us_home, f"SELECT count(DISTINCT date) FROM {table} WHERE {value} > 0")
        assert days == [(11,)]
    assert rows(us_home, "SELECT DISTINCT vol_source FROM option_var WHERE var > 0 ORDER BY 1") == [
        ("garch",),
        ("implied",),
    ]
    ((low, high),) = rows(
        us_home,
        "SELECT min(dividend_yield), max(dividend_yield) FROM option_analytics WHERE years > 0.08",
    )
    assert 0.01 < low < high < 0.03  # the index yielded about 2% in 2019


def test_the_rule_for_missing_prices_decides_the_ibovespa_mean(real_history):
    means = dict(
        rows(
            real_history,
            "SELECT rule, avg(simple_return) FROM option_returns_by_rule "
            "WHERE underlying = 'IBOV' AND costs = 'gross' GROUP BY rule",
        )
    )
    assert means["drop"] == pytest.approx(-0.04, abs=0.01)
    assert means["total_loss"] == pytest.approx(-0.32, abs=0.01)
    ((share,),) = rows(
        real_history,
        "SELECT sum(missing_prices) / sum(missing_prices + priced) FROM missing_price_counts "
        "WHERE underlying = 'IBOV' AND position <> 'straddle'",
    )
    assert share == pytest.approx(0.28, abs=0.015)


def test_petrobras_options_are_followed_through_a_fifth_of_the_price_in_dividends(real_history):
    week = "underlying = 'PETR4' AND date = '2022-08-16'"
    assert rows(
        real_history,
        f"SELECT DISTINCT status, round(underlying_return, 4) FROM option_returns WHERE {week}",
    ) == [("ok", 0.0406)]


def test_smile_marks_of_hidden_ibovespa_prices_are_nearly_unbiased(real_history):
    with duckdb.connect(str(real_history.published), read_only=True) as connection:
        chains = connection.sql(
            "FROM option_analytics WHERE underlying = 'IBOV' AND isodow(date) = 2"
        ).pl()
        traded = connection.sql(
            "SELECT date, start_date, ticker, expiry, bucket, end_price AS hidden, "
            "0::DOUBLE AS dividend, 1::DOUBLE AS split_factor, 'ok' AS underlying_status "
            "FROM option_returns WHERE underlying = 'IBOV' AND status = 'ok'"
        ).pl()
    contract = ["ticker", "expiry"]
    chosen = chains.rename({"date": "start_date"}).join(
        traded,
        on=["start_date", *contract],
    )
    marked = pl.concat(
        hold(group, chains.join(group, on=["date", *contract], how="anti"), B3)
        for group in chosen.partition_by("type", "bucket")
    )
    error = (pl.col("smile_price") - pl.col("hidden")) / pl.col("start_price")
    errors = marked.group_by("type").agg(mean=error.mean(), deviation=error.std()).sort("type")
    print(errors)  # quoted in docs/findings.md
    assert errors["mean"].abs().max() < 0.01  # one smile for both types is off by 3% to 5%


def test_the_dissertations_extremes_fit_buckets_at_the_end_of_the_week(shared_data):
    """Her buckets, priced by Black-Scholes at her mean volatility on her nine years of weeks."""
    closes = pl.read_csv(shared_data / "us/yahoo_sp500.csv", try_parse_dates=True).sort("Date")
    day = pl.col("Date")
    spots = closes.filter(day.dt.weekday() == 2, day.dt.year().is_between(1996, 2004))["Close"]
    start, end = spots[:-1].to_numpy()[:, None], spots[1:].to_numpy()[:, None]

    def call_returns(chosen_on):
        strikes = chosen_on + np.arange(-12.5, 15, 5)
        before, after = (
            black_scholes.price(True, spot, strikes, days / 365, 0.04, 0.022, 0.21)
            for spot, days in ((start, 45), (end, 38))
        )
        return after / before - 1

    at_start, at_end = call_returns(start), call_returns(end)
    for returns in (at_start, at_end):  # quoted in docs/findings.md
        print(f"{returns.min():.0%} to {returns.max():.0%}, mean {returns.mean():.1%}")
    worst, best = -0.8728, 12.6154  # her table 1
    assert at_start.max() < best / 2 < at_end.max()
    assert abs(at_end.min() - worst) < abs(at_start.min() - worst)
