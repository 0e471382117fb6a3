import datetime as dt
import math

import polars as pl
import pytest

from gregas.quant.adjusted_returns import adjusted_returns
from gregas.quant.markets import B3


def returns(closes, dividends=None, splits=None):
    """Each argument maps a day of April 2024 to a value."""

    def frame(values, date, name):
        rows = [("BBAS3", dt.date(2024, 4, day), value) for day, value in (values or {}).items()]
        schema = {"ticker": pl.String, date: pl.Date, name: pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")

    return adjusted_returns(
        frame(closes, "date", "close"),
        frame(dividends, "ex_date", "amount"),
        frame(splits, "ex_date", "factor"),
        B3,
    )


def test_banco_do_brasils_split():
    last = returns({15: 56.46, 16: 27.91}, splits={16: 2}).row(-1, named=True)
    assert math.expm1(last["log_return"]) == pytest.approx(-0.0113, abs=5e-5)
    assert last["return_status"] == "ok"


def test_events_in_a_gap_reach_the_next_close_in_their_order():
    rows = returns({15: 20, 18: 9}, dividends={10: 5, 16: 1, 17: 0.5, 19: 3}, splits={16: 2})
    assert rows["dividend"].to_list() == [0, 1 + 2 * 0.5]
    assert rows["log_return"].to_list() == [None, 0]
    assert rows["return_status"].to_list() == ["first_price", "spans_gap"]


def test_a_long_gap_has_no_daily_return():
    assert returns({1: 20, 15: 21}).select("log_return", "return_status").row(1) == (
        None,
        "after_gap",
    )


@pytest.mark.parametrize(
    ("close", "status"),
    [(15.3, "possible_split"), (20.1, "possible_split"), (300, "possible_split"), (21.1, "ok")],
)
def test_jumps_like_a_split_are_flagged_and_a_crash_is_not(close, status):
    assert returns({15: 30, 16: close})["return_status"][1] == status
