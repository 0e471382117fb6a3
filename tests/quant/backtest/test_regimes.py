import numpy as np
import pandas as pd
import polars as pl
import pytest

from gregas.quant.backtest.regimes import volatility_regimes
from gregas.quant.markets import B3

DAYS = B3.shift("2022-06-30", np.arange(-899, 1))


def prices(returns, ticker="A"):
    return pl.DataFrame(
        {"date": DAYS, "ticker": ticker, "log_return": returns, "return_status": "ok"}
    )


def regimes(rows, first=0, last=-1):
    return volatility_regimes(rows, B3, DAYS[first].item(), DAYS[last].item())


@pytest.fixture
def returns():
    return np.random.default_rng(0).standard_normal(DAYS.size) / 100


def test_volatility_and_rank_equal_those_of_pandas(returns):
    found = regimes(prices(returns))
    vol = (252 * pd.Series(returns**2).rolling(21, min_periods=15).mean()) ** 0.5
    window = vol.rolling(505, min_periods=127)
    rank = (window.rank() - 1) / (window.count() - 1)
    np.testing.assert_allclose(found["realised_vol"].to_numpy(), vol)
    np.testing.assert_allclose(found["vol_rank"].to_numpy(), rank)
    assert (found["regime"] == "unknown").to_list() == rank.isna().to_list()


def test_a_storm_shows_only_once_it_has_begun(returns):
    returns[770:800] /= 3
    returns[800:] *= 5
    found = regimes(prices(returns))["regime"]
    assert (found[799], found[805]) == ("calm", "turbulent")


def test_a_day_depends_on_nothing_later_nor_on_its_batch(returns):
    both = pl.concat([prices(returns[::-1], "B"), prices(returns)])
    alone = regimes(prices(returns).head(701), 700, 700)
    assert regimes(both).filter(date=DAYS[700].item(), underlying="A").equals(alone)


def test_an_unrecorded_split_is_no_storm(returns):
    returns[-5] = np.log(0.5)
    status = pl.when(pl.col("log_return") < -0.5).then(pl.lit("possible_split"))
    rows = prices(returns).with_columns(return_status=status.otherwise("return_status"))
    assert regimes(rows)["realised_vol"].max() < 0.3


def test_a_price_that_never_moves_is_not_turbulent():
    assert regimes(prices(np.zeros(DAYS.size)))["regime"][-1] == "normal"
