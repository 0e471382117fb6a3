"""One Prefect server for all these tests, with its state in a temporary folder."""

import atexit
import io
import os
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing, redirect_stderr, redirect_stdout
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
    with ExitStack() as stack:
        with mock.patch.dict(os.environ, prompt):
            server = stack.enter_context(prefect_server(Home(_STATE)))
        server.wait_until_ready()
        with temporary_settings({"PREFECT_API_URL": server.api_url}):
            yield server.api_url
            APILogWorker.drain_all()
            EventsWorker.drain_all()


@pytest.fixture
def api(api_url, monkeypatch):
    from tests.flows.harness import Api

    monkeypatch.setenv("PREFECT_API_URL", api_url)
    return Api(api_url)


@pytest.fixture
def gregas(home):
    """Runs a command in this process, on `home`. Gives its exit status, output and errors.

    It reports to the shared server only in a test that asks for `api`. Its streams are those that
    Windows gives to a redirected command.
    """

    def run(*words, home=home):
        where = ["--home", str(home.root)] if home else []
        out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2))
        with mock.patch.dict(os.environ), redirect_stdout(out), redirect_stderr(err):
            status = cli.main([*where, *map(str, words)])
        return status, *(stream.buffer.getvalue().decode() for stream in (out, err))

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
def loaded_writer(tmp_path_factory):
    from gregas.tasks.loading.loader import load_file
    from gregas.tasks.session import open_warehouse
    from gregas.tasks.sources.synthetic.files import write_market
    from tests.flows.harness import TINY

    home = Home.find(tmp_path_factory.mktemp("loaded"))
    with open_warehouse(home) as warehouse:
        for path in sorted(write_market(home.root / "files", TINY)):
            assert load_file(warehouse, path).outcome == "loaded"
    return home.writer


@pytest.fixture
def market(home, loaded_writer):
    """Puts the tiny market in `home`, loaded and not computed."""
    home.warehouse.mkdir(exist_ok=True)
    shutil.copy(loaded_writer, home.writer)


@pytest.fixture
def prefect_database(api_url):
    """Copies the shared server's database into a home, which saves making one."""

    def copy(home):
        path = home.root / "prefect" / "prefect.db"
        path.parent.mkdir(parents=True)
        with closing(sqlite3.connect(_STATE / "prefect.db")) as source:
            source.execute("VACUUM INTO ?", [str(path)])
        return path

    return copy
