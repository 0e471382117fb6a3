"""The server that gregas starts: its database, its history, and its pipes on Windows."""

import datetime as dt
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from unittest import mock

import pytest

from gregas.flows.hosting import answers, server, server_process
from gregas.tasks.errors import GregasError
from tests.flows.harness import eventually, started, write

PARENT = """
import sys, time
from gregas.flows.hosting.server import prefect_server
from gregas.tasks.home import Home

with prefect_server(Home.find(sys.argv[1])) as server:
    server.wait_until_ready()
    print("ready", flush=True)
    time.sleep(3600)
"""
# Windows, in small: a library that loads while a read waits on standard input never returns.
LIKE_WINDOWS = """
import os, sys

read, waiting = os.read, set()

def reading(descriptor, size):
    pipe = os.fstat(descriptor).st_ino
    waiting.add(pipe)
    try:
        return read(descriptor, size)
    finally:
        waiting.discard(pipe)

def on_event(event, arguments):
    if event == "import" and os.fstat(0).st_ino in waiting:
        os.write(2, f"deadlock in the import of {arguments[0]}".encode())
        os._exit(1)

os.read = reading
sys.addaudithook(on_event)
"""


def rows(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, parameters).fetchall()


def test_a_server_starts_like_on_windows_forgets_old_runs_and_ends_with_its_parent(
    home, tmp_path, api, prefect_database
):
    flow = api.call("POST", "/flows/", name="history")["id"]
    now, runs = dt.datetime.now(dt.UTC), {}
    for days in (29, 31):
        ended = {"type": "COMPLETED"}
        runs[days] = run = api.call("POST", "/flow_runs/", flow_id=flow, state=ended)["id"]
        api.call("POST", "/artifacts/", flow_run_id=run, type="markdown", data="text")
    path = prefect_database(home)
    for days, run in runs.items():
        time = f"{now - dt.timedelta(days):%Y-%m-%d %H:%M:%S.%f}"
        rows(path, "UPDATE flow_run SET end_time = ? WHERE id = ?", time, run)
    write(home.settings_file, "[flows]\nhistory_days = 30")
    write(path.with_name("server.log"), "old news\n" * 200_000)
    site = write(tmp_path / "site" / "sitecustomize.py", LIKE_WINDOWS).parent

    with started(["-c", PARENT, home.root], tmp_path / "log", PYTHONPATH=str(site)) as parent:
        parent.wait_for("ready")
        assert parent.end(signal.SIGKILL) == -9
        assert parent.family
        eventually(lambda: not parent.survivors(), "the server to stop")
    assert not path.with_name("server.log").read_bytes()
    for kept in ("SELECT id FROM flow_run", "SELECT flow_run_id FROM artifact"):
        assert {run for (run,) in rows(path, kept)} & set(runs.values()) == {runs[29]}


@pytest.mark.parametrize(
    ("settings", "variables"),
    [
        ("[flows]\nhistory_days = 0", {}),
        ("", {"PREFECT_HOME": "elsewhere"}),
        ("", {"PREFECT_API_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///shared.db"}),
    ],
)
def test_history_is_kept_when_asked_and_where_it_may_be_anothers(home, settings, variables):
    with mock.patch.dict(os.environ, PREFECT_HOME=str(server.prefect_folder(home))):
        assert server._retention(home)
        write(home.settings_file, settings)
        os.environ.update(variables)
        assert server._retention(home) == {}


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("import time; time.sleep(3600)", "did not start within 1 seconds"),
        ("import time; print(4200, flush=True); time.sleep(3600)", "did not start within"),
        ("print(4200)", "did not start; see .*server.log"),
    ],
)
def test_a_server_that_hangs_or_dies_is_given_up(home, monkeypatch, script, fault):
    launch, children = subprocess.Popen, []

    def stand_in(_, **options):
        children.append(launch([sys.executable, "-S", "-c", script], **options))
        return children[0]

    monkeypatch.setattr(server.subprocess, "Popen", stand_in)
    monkeypatch.setattr(answers, "START_SECONDS", 1 if "sleep" in script else 600)
    with (
        mock.patch.dict(os.environ),
        pytest.raises(GregasError, match=fault),
        server.prefect_server(home) as booting,
    ):
        booting.wait_until_ready()
    assert children[0].poll() is not None


@pytest.mark.parametrize("is_the_homes", [True, False])
def test_only_the_homes_half_made_database_is_discarded(home, tmp_path, monkeypatch, is_the_homes):
    folder = server.prefect_folder(home) if is_the_homes else tmp_path / "shared"
    monkeypatch.setenv("GREGAS_HOME", str(home.root))
    monkeypatch.setenv("PREFECT_HOME", str(folder))
    database = folder / "prefect.db"
    with suppress(KeyboardInterrupt), server_process.guarding_new_database():
        write(database, "half")
        raise KeyboardInterrupt
    with server_process.guarding_new_database():
        assert database.exists() != is_the_homes
        write(database, "whole")
    with suppress(KeyboardInterrupt), server_process.guarding_new_database():
        raise KeyboardInterrupt
    with server_process.guarding_new_database():
        assert database.read_text() == "whole"


def test_two_first_servers_of_a_home_both_start(home):
    with mock.patch.dict(os.environ):
        os.environ.pop("PREFECT_HOME")
        server.set_environment(home)
        with server._own_server(home, None) as first, server._own_server(home, None) as second:
            first.wait_until_ready()
            second.wait_until_ready()
    assert not first.log.read_bytes()
    assert len(rows(first.log.with_name("prefect.db"), "SELECT * FROM alembic_version")) == 1
