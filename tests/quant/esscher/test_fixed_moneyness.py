import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.esscher import Method, moneyness_table
from tests.quant.esscher.test_pricing import real_returns

NOISE = np.random.default_rng(0).standard_t(4, 500) / 100


def test_normal_returns_give_no_difference():
    table = moneyness_table(NOISE, 30.0, 0.1, 0.03, method=Method(variant="gbm"))
    assert table["relative_difference"].to_list() == pytest.approx([0] * 15, abs=1e-10)


def test_the_difference_does_not_depend_on_the_spot():
    small, large = (moneyness_table(NOISE, spot, 0.1)["relative_difference"] for spot in (2, 1e5))
    assert small.abs().max() > 0.005
    assert small.to_list() == pytest.approx(large.to_list())


def test_a_ratio_of_prices_within_their_error_is_withheld():
    table = moneyness_table(NOISE / 5, 30.0, 0.1, business_days=[30])
    assert table["relative_difference"].is_null().to_list() == [True, False, False, False, False]


def test_bad_input_is_named():
    assert set(moneyness_table([0.01], 30.0, 0.1)["status"]) == {"short_history"}
    with pytest.raises(ValueError, match="moneyness must be positive"):
        moneyness_table(NOISE, 30.0, 0.1, moneyness=[0.0])


@pytest.mark.parametrize(
    ("date", "window", "printed_pct"),
    [
        (dt.date(2015, 12, 3), 700, {51000: 1.5979, 48000: 0.5486, 46000: 0.2593}),
        (dt.date(2015, 10, 22), 375, {53000: 1.441, 49000: 0.605, 48000: 0.475, 46000: 0.229}),
    ],
)
def test_the_papers_table(shared_data, date, window, printed_pct):
    """Its entries are ratios of its own prices at the nearest listed strikes.

    With windows found by search ours have their sign and order, but not their size: the paper's
    Black-Scholes volatility is lower than that of these windows.
    """
    prices = pl.read_csv(shared_data / "reference/caleiro_ibov_calls.csv", try_parse_dates=True)
    rows = prices.filter(pl.col("strike").is_in(printed_pct), date=date)
    printed = np.array([printed_pct[strike] for strike in rows["strike"]]) / 100
    ratios = rows["published_esscher"] / rows["published_black_scholes"] - 1
    assert ratios.to_numpy() == pytest.approx(printed, abs=5e-5)

    spot, days, accrued = rows.select("spot", "steps", "rate_times_t").row(0)
    table = moneyness_table(
        real_returns(shared_data, "IBOV", date, window),
        spot,
        accrued * 252 / days,
        moneyness=(spot / rows["strike"]).to_list(),
        business_days=[days],
    )
    differences = table["relative_difference"].to_numpy()
    assert np.all(differences > 0)
    assert np.array_equal(np.argsort(differences), np.argsort(printed))
    assert table["esscher_price"].to_numpy() == pytest.approx(rows["published_esscher"], rel=0.005)
