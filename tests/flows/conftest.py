"""One Prefect server for all these tests, with its state in a temporary folder."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pytest

from gregas.flows import cli
from gregas.flows.hosting.server import NO_TELEMETRY, prefect_server
from gregas.tasks.home import Home

# Prefect reads these once, when a test module first imports it.
_STATE = Path(tempfile.mkdtemp(prefix="gregas-prefect-"))
atexit.register(shutil.rmtree, _STATE, ignore_errors=True)
os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(_STATE))
for _name in ("PREFECT_API_URL", "PREFECT_API_KEY", "GREGAS_HOME", "GREGAS_BASE_URL"):
    os.environ.pop(_name, None)


@pytest.fixture(scope="session")
def api_url():
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    prompt = {
        f"PREFECT_SERVER_SERVICES_{service}_FLUSH_INTERVAL": "1"
        for service in ("EVENT_PERSISTER", "TASK_RUN_RECORDER")
    }
    with mock.patch.dict(os.environ, prompt), prefect_server(Home(_STATE)) as server:
        del os.environ["GREGAS_HOME"]
        server.wait_until_ready()
        with temporary_settings({"PREFECT_API_URL": server.api_url}):
            yield server.api_url
            APILogWorker.drain_all()
            EventsWorker.drain_all()


@pytest.fixture
def api(api_url):
    from tests.flows.harness import Api

    return Api(api_url)


@pytest.fixture
def gregas(api_url, home, capsys):
    """Runs a command in this process, on `home`. Gives its exit status, output and errors."""

    def run(*words, home=home):
        where = ["--home", str(home.root)] if home else []
        with mock.patch.dict(os.environ):
            status = cli.main([*where, *map(str, words)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def b3(home):
    """B3 on loopback, with `home` set to download from it."""
    from tests.flows.harness import TINY
    from tests.support.b3_server import B3Server

    with B3Server(TINY) as server:
        server.configure(home)
        yield server


@pytest.fixture(scope="session")
def market_files(tmp_path_factory):
    from gregas.tasks.sources.synthetic.files import write_market
    from tests.flows.harness import TINY

    folder = tmp_path_factory.mktemp("synthetic")
    write_market(folder, TINY)
    return folder
