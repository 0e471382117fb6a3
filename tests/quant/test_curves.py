import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.curves import flat_forward, with_rates
from gregas.quant.futures import describe_future, di1_price, di1_rate
from gregas.quant.markets import B3


@pytest.mark.parametrize(
    ("date", "ticker", "expiry", "days", "rate", "price"),
    [
        ("2023-02-02", "DI1F25", "2025-01-02", 480, 0.12972, 79268.97),
        ("2023-02-02", "DI1F27", "2027-01-04", 983, 0.12828, 62450.01),
        ("2025-02-03", "DI1F27", "2027-01-04", 479, 0.14875, 76828.74),
        ("2026-01-12", "DI1G26", "2026-02-02", 15, 0.14897, 99176.82),
    ],
)
def test_published_di1_settlements(date, ticker, expiry, days, rate, price):
    assert describe_future(ticker) == ("DI1", dt.date.fromisoformat(expiry))
    assert B3.business_days(date, expiry) == days
    assert di1_price(rate, days) == price
    assert di1_rate(price, days) == pytest.approx(rate, abs=1e-6)


def test_index_futures_and_other_tickers():
    assert describe_future("INDV25") == ("IBOV", dt.date(2025, 10, 15))
    assert describe_future("INDV22") == ("IBOV", dt.date(2022, 10, 13))  # the 12th is a holiday
    assert describe_future("DOLF26") is None
    assert np.isnan(di1_rate(100_000, 0))


def test_flat_forward_between_before_and_beyond_the_vertices():
    rates = flat_forward([60, 30], [0.05, 0.045], [45, 0, 10, 90])
    last_forward_again = (1.05**120 / 1.045**30) ** (1 / 90) - 1
    assert rates == pytest.approx(
        [0.04833068080970859, 0.045, 0.045, last_forward_again], abs=1e-14
    )


@pytest.mark.parametrize("days", [[], [0, 10], [10, 10], [np.nan, 3]])
def test_bad_vertices_are_refused(days):
    with pytest.raises(ValueError, match="distinct positive"):
        flat_forward(days, [0.1] * len(days), 5)


def test_curve_preference_and_fallbacks():
    days = B3.sessions("2022-03-07", "2022-03-17").tolist()
    vertices = pl.DataFrame(
        [(days[0], "DI1", 21, 0.11)]
        + [(day, "PRE", 21, 0.12) for day in days[:2]]
        + [(day, "CDI", 1, 0.13) for day in days[:3]],
        schema=["date", "curve", "business_days", "rate"],
        orient="row",
    )
    chosen = with_rates(pl.DataFrame({"date": days, "business_days": 40}), vertices, B3)
    assert chosen["curve"].to_list() == ["DI1", "PRE", *["CDI"] * 6, None]
    assert chosen["rate"].to_list() == pytest.approx([0.11, 0.12, *[0.13] * 6, None])
