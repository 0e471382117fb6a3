import os

import pytest

from tests.support.b3_server import B3Server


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
