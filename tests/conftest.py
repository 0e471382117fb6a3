import os
from contextlib import suppress
from pathlib import Path

import duckdb
import pytest

from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.synthetic_home import shared_home
from tests.support.warehouses import build_home

pytest_plugins = ["tests.support.repeated_work", "tests.support.scheduling"]

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The real market data, which the repository may not hold."""
    folder = Path(os.environ.get("GREGAS_TEST_DATA", SHARED_DATA))
    if not folder.is_dir():
        pytest.skip(f"real market data is absent from {folder}; set GREGAS_TEST_DATA")
    return folder


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / "home"
    folder.mkdir()
    return Home.find(folder)


@pytest.fixture
def warehouse(home):
    with open_warehouse(home) as opened:
        yield opened
        with suppress(duckdb.Error):  # nobody opens it again
            opened.connection.execute("PRAGMA disable_checkpoint_on_shutdown")


@pytest.fixture(scope="session")
def real_history(shared_data, tmp_path_factory):
    """A published home with all of b3-history and every stage. Built once; read it only.

    It takes minutes, so GREGAS_REAL_HOME may name one that is built already.
    """
    if built := os.environ.get("GREGAS_REAL_HOME"):
        return Home.find(built)
    return shared_home(
        tmp_path_factory,
        "real-history",
        lambda folder: build_home(folder, [shared_data / "b3-history"]),
    )
