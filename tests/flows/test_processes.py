"""Commands as processes of their own: the servers that they start, and how they end."""

import re
import signal
import socket
import sqlite3
from contextlib import ExitStack, closing

import pytest

from gregas.tasks.session import open_warehouse
from tests.flows.harness import PRICES, ask, command, eventually, write


def recorded(home, sql):
    with closing(sqlite3.connect(home.root / "prefect" / "prefect.db")) as database:
        return database.execute(sql).fetchall()


def test_two_commands_at_once_in_a_new_home_with_no_server(home, tmp_path):
    write(home.settings_file, "[download]\ninbox_settle_seconds = 0")
    write(home.inbox / "mine.csv", PRICES + "2024-01-04,ZZZZ3,-1\n")
    write(tmp_path / "socket.py", "raise SystemExit('a stray file was imported')")
    user = {"HOME": str(tmp_path / "user"), "PYTHONSAFEPATH": "1"}
    words = ("run", "--offline", "--force", "--stage", "analytics")
    with ExitStack() as stack:
        with open_warehouse(home):
            first = stack.enter_context(command(home, *words, log="first.log", **user))
            second = stack.enter_context(command(home, *words, log="second.log", **user))
            for process in (first, second):
                process.wait_for("Waiting for another run")
            assert second.end(signal.SIGINT) == 130
        assert first.end() == 0, first.output
        assert second.family
        eventually(lambda: not second.survivors(), "the server to stop")

    assert "Traceback" not in second.output
    assert first.output.splitlines()[1:-1] == [
        "loaded     mine.csv (prices): 2 rows stored, 1 quarantined",
        "No result is missing or stale.",
        f"published  {home.published}",
    ]
    assert ask(home, "SELECT count(*) FROM loads") == [(1,)]
    states = recorded(home, "SELECT state_name FROM flow_run ORDER BY 1")
    assert states == [("Crashed",), ("Flagged",)]
    tasks = recorded(home, "SELECT state_name FROM task_run WHERE name = 'publish'")
    assert tasks == [("Completed",)]
    assert recorded(home, "SELECT event FROM events WHERE event LIKE 'gregas.%'") == [
        ("gregas.validation.failed",)
    ]
    assert not (tmp_path / "user" / ".prefect").exists()
    assert not (home.root / "prefect" / "server.log").read_bytes()


def test_two_loads_at_once_and_an_idle_run_need_no_prefect(home, tmp_path):
    good = write(tmp_path / "good.csv", PRICES)
    bad = write(tmp_path / "bad.csv", "nothing,to\nsee,here\n")
    imports = {"PYTHONPROFILEIMPORTTIME": "1"}
    with (
        command(home, "load", good, log="good.log", **imports) as first,
        command(home, "load", bad, log="bad.log") as second,
    ):
        assert (first.end(), second.end()) == (0, 1), first.output + second.output
    with command(home, "run", "--offline", "--stage", "analytics", **imports) as idle:
        assert idle.end() == 0

    def lines(process):
        return re.findall(r"(?m)^(?!Waiting|import time).+", process.output)

    def imported(process):
        return set(re.findall(r"(?m)^import time.*\| +([\w.]+)$", process.output))

    published = f"published  {home.published}"
    assert lines(first) == ["loaded     good.csv (prices): 2 rows stored", published]
    *told, error = lines(second)
    assert told == ["refused    bad.csv", published]
    assert error.startswith(f"gregas: {bad} was refused: ")
    assert lines(idle) == ["No result is missing or stale.", published]
    assert ask(home, "SELECT count(*) FROM loads") == [(2,)]
    assert "good.csv" in (home.data_docs / "index.html").read_text(encoding="utf-8")
    assert "duckdb" in imported(first) & imported(idle)  # A load validates in another process.
    assert "prefect" not in imported(first) | imported(idle)
    assert not [name for name in imported(idle) if name.startswith("great_expectations")]


def test_up_names_a_busy_port(home):
    write(home.settings_file, "[download]\nenabled = false")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with command(home, "up", "--port", port) as up:
            assert up.end() == 1
    assert up.output.startswith(f"gregas: Port {port} on 127.0.0.1 is not available")


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_wrong_prefect_api_url_is_named(home, b3, is_listening):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = b3.url if is_listening else f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}"
        with command(home, "run", "--offline", PREFECT_API_URL=url) as process:
            assert process.end() == 1
    assert process.output.startswith("gregas: No Prefect server answers at PREFECT_API_URL")
    assert "secret" not in process.output


def test_up_on_an_existing_server_ends_its_run_on_ctrl_c(home, b3, api):
    variables = {"PREFECT_API_URL": api.url, "PREFECT_WORKER_QUERY_SECONDS": "1"}
    with open_warehouse(home), command(home, "up", **variables) as up:
        up.wait_for("Ready")
        run = api.schedule("backfill", start="2025-03-05", end="2025-03-06", offline=True)
        up.wait_for(f"Waiting for another run that is writing to {home.root}")
        assert up.end(signal.SIGINT) == 0
        assert len(up.family) == 2  # the run and the explorer, and no server of its own
        assert not up.survivors()
    assert up.output.endswith("Stopped.\n")
    assert api.finished(run["id"])["state_type"] == "CRASHED"
