import datetime as dt
import pickle

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

from gregas.quant.calendars import interest_calendar, interest_days
from gregas.quant.markets import B3, US, market_by_name


def test_sessions_are_the_days_on_which_di1_settled(shared_data):
    settled = (
        pl.read_parquet(shared_data / "b3-history/futures_di1.parquet")["date"].unique().sort()
    )
    assert B3.sessions(settled.min(), settled.max()).tolist() == settled.to_list()


def test_nyse_sessions_are_the_days_of_the_sp500(shared_data):
    dates = pl.read_csv(shared_data / "us/yahoo_sp500.csv", try_parse_dates=True)["Date"]
    assert US.sessions(dates.min(), dates.max()).tolist() == dates.to_list()


def test_interest_calendar_agrees_with_quantlib():
    settlement = ql.Brazil(ql.Brazil.Settlement)
    days = np.arange("2000-01-01", "2060-01-01", dtype="datetime64[D]")
    expected = [settlement.isBusinessDay(ql.Date.from_date(day)) for day in days.tolist()]
    assert np.is_busday(days, busdaycal=interest_calendar()).tolist() == expected


@pytest.mark.parametrize(
    ("day", "is_open"),
    [
        ("2014-06-12", False),
        ("2020-07-09", True),
        ("2020-11-20", True),
        ("2021-01-25", False),
        ("2022-01-25", True),
        ("2022-12-30", False),
        ("2023-11-20", True),
        ("2024-11-20", False),
        ("2024-12-24", False),
        ("2026-02-18", True),  # Ash Wednesday
    ],
)
def test_b3_exceptions(day, is_open):
    assert B3.is_session(day) == is_open


def test_a_count_uses_the_holidays_known_on_its_date():
    assert interest_days("2023-02-02", "2027-01-04") == 983
    before, after = interest_days(["2023-12-22", "2023-12-26"], "2025-01-02")
    assert before - after == 2  # the day that passed, and 20 November 2024


def test_christmas_eve_earns_interest_though_b3_is_closed():
    assert B3.business_days("2024-12-23", "2024-12-26") == 2
    assert B3.count_sessions("2024-12-23", "2024-12-26") == 1


@pytest.mark.parametrize(
    ("steps", "expected"),
    [(-2, "2022-02-24"), (-1, "2022-02-25"), (0, "2022-02-25"), (1, "2022-03-02")],
)
def test_shift_from_a_closed_day(steps, expected):
    assert B3.shift("2022-02-28", steps) == np.datetime64(expected)


def test_a_saturday_expiry_is_the_friday_before():
    saturday, friday = dt.date(2004, 3, 20), dt.date(2004, 3, 19)
    assert US.years("2004-03-16", saturday) == US.years("2004-03-16", friday) == 3 / 365
    assert US.business_days("2004-03-16", saturday) == 3


def test_markets_by_name_and_across_processes():
    assert [market_by_name(each) for each in ("B3SA3", "IBOV", "SPX", "AAPL")] == [B3, B3, US, None]
    assert pickle.loads(pickle.dumps(US)) is US
