import datetime as dt
import os

import pytest

from gregas.tasks._released_functions import update_sources
from gregas.tasks.settings.reading import read_settings
from tests.support.b3_server import B3Server

FRI, LATER = dt.date(2025, 3, 14), dt.datetime(2025, 3, 18, 12)


@pytest.fixture(autouse=True)
def _no_way_out(monkeypatch):
    """Neither a proxy nor a base URL of the developer's may take a request off loopback."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name == "GREGAS_BASE_URL":
            monkeypatch.delenv(name)


@pytest.fixture
def server():
    with B3Server() as running:
        yield running


@pytest.fixture
def update(server, home, warehouse):
    """Runs an update. Unless told otherwise it fetches no history, and only the sources named."""

    def run(first, last=FRI, sources=None, now=LATER, settings=None, **arguments):
        changes = {"estimation_sessions": 0} | ({"sources": sources.split()} if sources else {})
        server.configure(home, **changes | (settings or {}))
        server.requests.clear()
        warehouse.settings = read_settings(home)
        return update_sources(warehouse, first, last, now=now, **arguments)

    return run
