"""The documented book, from its CSV file to a backtest, on the real history."""

import datetime as dt
from pathlib import Path

import polars as pl
import pytest

from gregas.tasks.home import Home
from gregas.tasks.warehouse.loading import load_file
from gregas.tasks.warehouse.writer import open_warehouse
from tests.support.warehouses import query, run

approx = pytest.approx

EXAMPLE = Path(__file__).parents[2] / "docs" / "example-book.csv"


@pytest.fixture(scope="module")
def tables(real_history, tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("real-book"))
    home.published.write_bytes(real_history.published.read_bytes())
    with open_warehouse(home) as warehouse:
        assert load_file(warehouse, EXAMPLE).outcome == "loaded"
        run(warehouse, stages=["portfolio_var"])
        return {
            name: query(warehouse, f"FROM {name} WHERE portfolio IS NOT NULL")
            for name in ("portfolio_var", "portfolio_positions", "var_backtests")
        }


def test_every_day_held_has_all_six_methods(tables):
    rows = tables["portfolio_var"]
    assert rows.select("value", "var", "expected_shortfall").null_count().row(0) == (0, 0, 0)
    assert rows["method"].n_unique() == 6
    days = rows.group_by("portfolio").agg(pl.n_unique("date"))
    # The straddle twice expires two sessions before it is rolled.
    assert dict(days.rows()) == {"covered call": 165, "put spread": 165, "straddle": 163}


def test_the_dividend_of_august_2022_is_no_loss(tables):
    legs = tables["portfolio_positions"].filter(portfolio="covered call", date=dt.date(2022, 8, 11))
    assert legs.filter(type="share")["pnl"].item() == approx(1e4 * (31.71 + 6.732 - 36.25), abs=1)
    assert 0 < legs["pnl"].sum() < 0.01 * legs["value"].sum()


def test_calibrated_passes_its_backtest(tables):
    rows = tables["var_backtests"].filter(scope="portfolio", method="calibrated")
    assert rows.height == 9
    assert set(rows["verdict"]) == {"consistent"}
    assert rows["kupiec_p_value"].min() > 0.05
