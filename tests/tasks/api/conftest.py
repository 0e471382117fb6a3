import datetime as dt
import shutil

import pytest

from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import run, small_market, store

SETTINGS = "[garch]\nmin_returns = 100\n[scenarios]\nwindow = 60\nmin_scenarios = 20\n"


@pytest.fixture(scope="session")
def market_home(tmp_path_factory):
    """A synthetic market whose last two days, 2022-02-10 and 2022-02-11, are computed."""
    home = Home.find(tmp_path_factory.mktemp("market"))
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        store(warehouse, **small_market(last=dt.date(2022, 2, 11), option_days=30, history=170))
        run(warehouse, dt.date(2022, 2, 10), stages=["scenario_coverage", "analytics", "surface"])
        warehouse.publish()
    return home


@pytest.fixture
def client(market_home):
    return Client(market_home)


@pytest.fixture
def own_client(market_home, tmp_path):
    """On a copy of that home, which a test may change."""
    return Client(shutil.copytree(market_home.root, tmp_path / "copy", symlinks=True))
