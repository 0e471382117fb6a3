"""The day explained, volumes and spreads, on four sessions of B3's own files."""

import datetime as dt
import zipfile

import numpy as np
import polars as pl
import pytest

from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.warehouses import query, run, store

FIRST, LAST = dt.date(2026, 2, 26), dt.date(2026, 3, 3)
HELD = {"PETR4": 1e6, "BOVAP182": 60_000, "BOVAP174": -60_000, "DI1F29": 150}
LIQUID = """
SELECT ticker, underlying FROM option_quotes WHERE date = ? AND trades >= 20 AND close > 0.1
AND expiry > ? AND underlying IN ('PETR4', 'VALE3', 'BOVA11') ORDER BY ticker
"""


@pytest.fixture(scope="module")
def client(shared_data, tmp_path_factory):
    folder, home = shared_data / "b3-market", Home.find(tmp_path_factory.mktemp("review"))
    random, rows = np.random.default_rng(0), [("fund", *each, FIRST) for each in HELD.items()]
    with open_warehouse(home) as warehouse:
        paths = [folder / "rates_cdi.csv", folder / "futures_di1.parquet"]
        for path in (*paths, *folder.glob("COTAHIST_D*2026.ZIP")):
            assert load_file(warehouse, path).outcome == "loaded"
        for chain in query(warehouse, LIQUID, FIRST, LAST).partition_by("underlying"):
            rows += [
                (
                    f"{chain['underlying'][0]} {number}",
                    str(ticker),
                    random.choice([-1e3, 1e3]),
                    FIRST,
                )
                for number in range(10)
                for ticker in random.choice(chain["ticker"], 4, replace=False)
            ]
        store(warehouse, positions=book(*rows))
        run(warehouse, FIRST, stages=["portfolio_explain", "portfolio_limits"])
        warehouse.publish()
    return Client(home)


def test_option_books_leave_under_a_twentieth_unexplained(client):
    days = client.sql(
        "SELECT abs(sum(pnl * (cause = 'unexplained')::INT) / sum(pnl)) AS share "
        "FROM portfolio_explain WHERE portfolio <> 'fund' GROUP BY portfolio, date"
    )
    assert days["share"].count() == 90
    assert days["share"].median() < 0.05


def test_a_di1_gains_from_rates(client):
    rows = client.sql("FROM portfolio_explain WHERE ticker = 'DI1F29'")
    rates = rows.filter(cause="rates").sort("date")["pnl"]
    totals = rows.group_by("date").agg(pl.col("pnl").sum()).sort("date")["pnl"]
    assert rates.to_list() == pytest.approx(totals.to_list(), rel=0.01)


def test_days_to_liquidate_rest_on_the_files_volumes(client, shared_data):
    volumes = []
    for path in (shared_data / "b3-market").glob("COTAHIST_D*2026.ZIP"):
        with zipfile.ZipFile(path) as archive:
            lines = archive.read(archive.namelist()[0]).splitlines()
        volumes += [int(it[152:170]) for it in lines if it[12:27] == b"PETR4       010"]
    days = client.liquidity(portfolio="fund").filter(ticker="PETR4")["days_to_liquidate"].item()
    assert (len(volumes), days) == (4, pytest.approx(1e6 / (0.2 * np.mean(volumes))))


def test_the_cost_of_closing_has_shares_and_ignores_the_last_junk_quotes(client):
    """The puts closed at 4.25 to 8.00 and 1.95 to 2.93. Their best spreads: 0.40 and 0.30."""
    costs = dict(client.liquidity(portfolio="fund")["ticker", "closing_cost"].rows())
    assert (costs["BOVAP182"], costs["BOVAP174"]) == pytest.approx((12_000, 9_000))
    assert costs["PETR4"] == pytest.approx(5_000)
