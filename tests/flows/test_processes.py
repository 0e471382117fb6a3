"""Commands as processes of their own: the servers that they start, and how they end."""

import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from gregas.tasks.warehouse.writer import open_warehouse
from tests.flows.harness import PRICES, ask, command, eventually, write


def recorded(home, sql):
    with closing(sqlite3.connect(home.root / "prefect" / "prefect.db")) as database:
        return database.execute(sql).fetchall()


def test_two_commands_at_once_in_a_new_home_with_no_server(home, tmp_path):
    good = write(tmp_path / "good.csv", PRICES)
    bad = write(tmp_path / "bad.csv", "nothing,to\nsee,here\n")
    write(tmp_path / "socket.py", "raise SystemExit('a stray file was imported')")
    user = {"HOME": str(tmp_path / "user"), "PYTHONSAFEPATH": "1"}
    with (
        command(home, "load", good, log="good.log", **user) as first,
        command(home, "load", bad, log="bad.log", **user) as second,
    ):
        assert (first.end(), second.end()) == (0, 1), first.output + second.output

    def lines(process):
        return [line for line in process.output.splitlines() if not line.startswith("Waiting")]

    published = f"published  {home.published}"
    assert lines(first) == ["loaded     good.csv (prices): 2 rows stored", published]
    *told, error = lines(second)
    assert told == ["refused    bad.csv", published]
    assert error.startswith(f"gregas: {bad} was refused: ")
    assert ask(home, "SELECT count(*) FROM loads") == [(2,)]
    assert recorded(home, "SELECT state_name FROM flow_run ORDER BY 1") == [
        ("Completed",),
        ("Failed",),
    ]
    tasks = recorded(home, "SELECT state_name FROM task_run WHERE name = 'publish'")
    assert tasks == [("Completed",)] * 2
    assert recorded(home, "SELECT count(*) FROM events WHERE event = 'gregas.file.refused'") == [
        (1,)
    ]
    assert not (tmp_path / "user" / ".prefect").exists()

    # Ctrl-C and SIGKILL, while the command waits for the writer's lock.
    for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        with open_warehouse(home), command(home, "load", good, **user) as process:
            process.wait_for("Waiting for another run")
            assert process.end(number) == status
            assert process.family
            eventually(lambda process=process: not process.survivors(), "the server to stop")
            assert "Traceback" not in process.output
    assert recorded(home, "SELECT count(*) FROM flow_run WHERE state_name = 'Crashed'") == [(1,)]


def test_up_names_a_busy_port(home, b3):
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
        assert len(up.family) == 1  # the run, and no server of its own
        assert not up.survivors()
    assert up.output.endswith("Stopped.\n")
    assert api.finished(run["id"])["state_type"] == "CRASHED"
