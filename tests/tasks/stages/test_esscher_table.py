import datetime as dt
import math

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from gregas.quant.esscher import moneyness_table
from gregas.quant.markets import US
from tests.support.warehouses import query, run, small_market, store
from tests.tasks.stages.test_esscher import closes, flat_rate, noise, quotes


def test_each_months_first_day_has_the_table_of_its_own_window(warehouse):
    market = small_market(["AAAA3"], option_days=30)
    store(warehouse, **market)
    run(warehouse, stages=["esscher_table"])
    rows = query(warehouse, "FROM esscher_fixed_moneyness ORDER BY ALL")
    day = dt.date(2022, 3, 2)
    assert set(rows["date"]) == {market["option_quotes"]["date"].min(), day}
    known = market["prices"].filter(pl.col("date") <= day)["close"].to_numpy()
    expected = moneyness_table(np.diff(np.log(known)), known[-1], math.log(1.1))
    assert_frame_equal(rows.filter(date=day).select(expected.columns), expected, rel_tol=1e-7)
    printed = query(warehouse, "FROM esscher_paper_table WHERE date = ?", day)
    assert printed["days_90"].equals(rows.filter(date=day, business_days=90)["relative_difference"])


def test_an_unknown_yield_is_not_taken_for_zero(warehouse):
    prices = closes("SPX", noise(200), US)
    store(warehouse, prices=prices, curve_vertices=flat_rate("USD"), option_quotes=quotes("SPX"))
    run(warehouse, stages=["esscher_table"])
    found = query(warehouse, "SELECT DISTINCT status, esscher_price FROM esscher_fixed_moneyness")
    assert found.rows() == [("no_dividend_yield", None)]
