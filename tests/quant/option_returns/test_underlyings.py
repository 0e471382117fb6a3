from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.stats import linregress

from gregas.quant.markets import B3, US
from gregas.quant.option_returns.underlyings import underlying_returns, weeks, with_betas
from tests.support.option_returns import events_in, price_table


def closes_of(ticker, days, closes):
    return pl.DataFrame({"date": days, "close": closes}).with_columns(ticker=pl.lit(ticker))


def test_closed_tuesdays_are_spanned():
    assert weeks(B3, date(2019, 12, 17), date(2020, 1, 13), 2).rows() == [
        (date(2019, 12, 10), date(2019, 12, 17)),
        (date(2019, 12, 17), date(2020, 1, 7)),
    ]
    assert weeks(US, date(2001, 9, 5), date(2001, 9, 18), 2).rows() == [
        (date(2001, 9, 4), date(2001, 9, 18))
    ]


@pytest.mark.parametrize("market", [B3, US])
@pytest.mark.parametrize("weekday", range(1, 6))
def test_a_week_asked_for_alone_is_found(market, weekday):
    every = weeks(market, date(2000, 3, 1), date(2030, 12, 31), weekday)
    for start, end in every.sort(pl.col("date") - pl.col("start_date")).tail(3).rows():
        assert weeks(market, end, end, weekday).rows() == [(start, end)]


def test_sp500_check_values(shared_data):
    closes = pl.read_csv(shared_data / "us/yahoo_sp500.csv", try_parse_dates=True)
    prices = price_table(closes_of("SPX", closes["Date"], closes["Close"]), market=US)
    spans = weeks(US, date(1996, 1, 3), date(2004, 12, 31), 2).with_columns(
        underlying=pl.lit("SPX")
    )
    percent = 100 * underlying_returns(spans, prices, events_in(prices))["simple_return"]
    assert percent.count() == 465
    assert [round(x, 3) for x in (percent.mean(), percent.std(), percent.median())] == [
        0.179,
        2.629,
        0.392,
    ]
    assert [round(percent.min(), 2), round(percent.max(), 2)] == [-11.46, 13.17]


def one_week(closes, **events):
    days = B3.sessions(date(2022, 3, 8), date(2022, 3, 15))
    prices = price_table(closes_of("ABCD3", days, closes).drop_nulls(), **events)
    spans = weeks(B3, date(2022, 3, 15), date(2022, 3, 15), 2)
    return underlying_returns(
        spans.with_columns(underlying=pl.lit("ABCD3")), prices, events_in(prices)
    ).row(0, named=True)


def test_a_dividend_after_a_split_is_paid_on_the_new_shares():
    week = one_week(
        [100.0, 100, 50, 50, 49, 52],
        splits=[("ABCD3", date(2022, 3, 10), 2.0)],
        dividends=[("ABCD3", date(2022, 3, 14), 1.0), ("ABCD3", date(2022, 3, 8), 7.0)],
    )
    assert (week["dividend"], week["split_factor"]) == (2, 2)
    assert week["simple_return"] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("closes", "status"),
    [([100.0, 100, 50, 50, 49, 52], "possible_split"), ([9.0, 9, 9, 9, 9, None], "no_price")],
)
def test_a_doubtful_week_has_a_status_and_no_return(closes, status):
    week = one_week(closes)
    assert (week["status"], week["simple_return"]) == (status, None)


def test_beta_is_the_slope_over_past_returns_only():
    days = B3.sessions(date(2021, 1, 4), date(2021, 12, 30))
    rng = np.random.default_rng(1)
    market = rng.normal(0, 0.01, len(days))
    own = np.where(np.arange(len(days)) <= 150, 1.5, -3) * market + rng.normal(0, 0.005, len(days))
    stock = price_table(closes_of("ABCD3", days, np.exp(own.cumsum())))
    index = price_table(closes_of("IBOV", days, np.exp(market.cumsum())))
    spans = pl.DataFrame(
        {"underlying": ["ABCD3", "ABCD3", "IBOV"], "start_date": days[[20, 150, 150]]}
    )

    def betas(index):
        found = with_betas(spans, stock, index, B3, indices={"IBOV"}, window=100, min_returns=60)
        return found.select("beta", "beta_status").rows()

    slope = pytest.approx(linregress(market[51:151], own[51:151]).slope, rel=1e-10)
    assert betas(index) == [(None, "short_history"), (slope, "ok"), (1.0, "index")]
    assert betas(index.clear()) == [(None, "no_index"), (None, "no_index"), (1.0, "index")]
