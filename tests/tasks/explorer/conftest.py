import datetime as dt

import polars as pl
import pytest

from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.synthetic_home import shared_home
from tests.support.warehouses import run, small_market, store

SETTINGS = """
[garch]
min_returns = 100
[scenarios]
window = 120
min_scenarios = 20
[var]
confidences = [0.9, 0.95]
[[risk_limits]]
name = "**tight** <i>"
measure = "var"
max = 1
"""


def build(folder):
    home = Home.find(folder)
    folder.mkdir(exist_ok=True)
    home.settings_file.write_text(SETTINGS)
    market = small_market(last=dt.date(2022, 2, 11), option_days=6, history=240)
    days = market["option_quotes"]["date"].unique().sort()
    futures = pl.DataFrame({"date": days, "ticker": "DI1F23", "settlement": 91_900.0})
    held = {"AAAA3": 3000, "AAAAC4": -3000, "BBBB4": 1000, "DI1F23": 2}
    rows = [("fund", *each) for each in held.items()] + [("![x](y) <b>$a$ :red[b]", "BBBB4", 100)]
    with open_warehouse(home) as warehouse:
        store(warehouse, **market, futures=futures, positions=book(*rows))
        run(warehouse, days[-3])
        warehouse.publish()


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """Of a small synthetic market, with two portfolios and a limit that they breach."""
    return Client(shared_home(tmp_path_factory, "explorer-home", build))
