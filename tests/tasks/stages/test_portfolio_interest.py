"""What is stored of a short bond and a loan, on a synthetic curve that never moves."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.tasks import alerts
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import RATE, book, closes, flat_curve
from tests.support.warehouses import query, run, store

DAYS = B3.shift(dt.date(2022, 3, 31), np.arange(-39, 1)).tolist()
SETTINGS = """
[scenarios]
window = 30
min_scenarios = 20
[var]
confidences = [0.9]
[book]
replay_days = 3
long_horizons = [2]
"""
IS_CALIBRATED = "method = 'calibrated'"


def test_interest_is_no_exception_in_any_table_nor_an_alert(tmp_path):
    home, first = Home.find(tmp_path), DAYS[-4]
    home.settings_file.write_text(SETTINGS)
    held = book(
        ("short", "LTN", -1000, first, dt.date(2024, 1, 1)), ("short", "CAIXA", -1e6, first)
    )
    held = held.with_columns(proxy=pl.when(pl.col("ticker") == "CAIXA").then(pl.lit("CDI")))
    curve = flat_curve(DAYS, "DI1")
    curves = pl.concat([curve, curve.with_columns(pl.col("business_days") * 2520)])
    with open_warehouse(home) as warehouse:
        prices = closes(AAAA3=dict.fromkeys(DAYS, 10))
        store(warehouse, prices=prices, curve_vertices=curves, positions=held)
        run(warehouse, first, stages=["portfolio_limits", "portfolio_outcomes"])
        daily = query(warehouse, f"FROM portfolio_var WHERE {IS_CALIBRATED} AND pnl IS NOT NULL")
        others = [
            query(warehouse, f"FROM {table} WHERE pnl IS NOT NULL")
            for table in ("portfolio_horizon_var", "hypothetical_var")
        ]
        tested = query(
            warehouse,
            f"SELECT observations, exceptions FROM var_backtests WHERE {IS_CALIBRATED} "
            "AND scope = 'portfolio' AND breakdown = 'total'",
        )
    interest = daily["value"] * ((1 + RATE) ** (1 / 252) - 1)
    assert daily["interest_left_out"].to_list() == pytest.approx(interest.to_list())
    assert all((-rows["pnl"] > rows["var"]).all() for rows in (daily, others[0]))
    for rows in (daily, *others):
        assert rows["interest_left_out"].to_list() == pytest.approx(rows["pnl"].to_list())
        assert rows["is_exception"].to_list() == [False] * max(rows.height, 2)
    assert tested.rows() == [(3, 0)]
    assert not alerts.check_portfolios.fn(home, {}).exceeded
