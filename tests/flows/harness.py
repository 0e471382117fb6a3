"""Drives gregas as a user does, and reads what Prefect recorded."""

import datetime as dt
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from gregas.tasks.sources.synthetic.shapes import MarketShape
from gregas.tasks.warehouse.published import connect

PATIENCE = 600  # seconds; only a failing test waits it out

# Nine sessions of options, from 5 to 17 March, after enough prices for one month's GARCH fits.
TINY = MarketShape(
    first=dt.date(2025, 3, 5),
    last=dt.date(2025, 3, 17),
    history_days=400,
    stocks=1,
    options_per_day=60,
)
PRICES = "date,ticker,close\n2024-01-02,ZZZZ3,10.0\n2024-01-03,ZZZZ3,10.1\n"


def eventually(look, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


def ask(home, sql):
    with connect(home) as connection:
        return connection.sql(sql).fetchall()


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def environment(**extra):
    """That of a user who has never heard of Prefect, with a Windows code page for pipes."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "GREGAS"))}
    return kept | {"PYTHONIOENCODING": "cp1252"} | extra


class Process:
    """A child whose output goes to a file, so that it can be read while the child runs."""

    def __init__(self, words, log, **extra):
        self.log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                [sys.executable, *map(str, words)],
                stdout=file,
                stderr=subprocess.STDOUT,
                env=environment(**extra),
                cwd=log.parent,
            )
        self.family = []

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8")

    def wait_for(self, pattern):
        def look():
            has_ended = self.popen.poll() is not None
            found = re.search(pattern, self.output)
            assert found or not has_ended, self.output
            return found

        return eventually(look, pattern)

    def end(self, number=None):
        """Send a signal, if given, and return the exit status."""
        if number is not None and self.popen.poll() is None:
            self.family = psutil.Process(self.popen.pid).children(recursive=True)
            self.popen.send_signal(number)
        return self.popen.wait(PATIENCE)

    def survivors(self):
        alive = []
        for each in self.family:
            with suppress(psutil.NoSuchProcess):
                if each.is_running() and each.status() != psutil.STATUS_ZOMBIE:
                    alive.append(each)
        return alive


@contextmanager
def started(words, log, **extra):
    process = Process(words, log, **extra)
    try:
        yield process
    finally:
        process.end(9)
        for each in process.survivors():
            each.kill()


def command(home, *words, log="gregas.log", **extra):
    words = ["-m", "gregas.flows.cli", "--home", home.root, *words]
    return started(words, home.root.parent / log, **extra)


# One for all: making a client takes longer than most requests.
_CLIENT = httpx.Client(timeout=PATIENCE, trust_env=False, headers={"Connection": "close"})


class Api:
    def __init__(self, url):
        self.url = url

    def call(self, method, path, **body):
        # The server answers 503 while its SQLite file is locked, and Prefect's client retries too.
        for pause in (0, 1, 2, 4, 8, 16):
            time.sleep(pause)
            reply = _CLIENT.request(method, self.url + path, json=body or None)
            if reply.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def deployments(self):
        return {each["name"]: each for each in self.call("POST", "/deployments/filter")}

    def runs(self, **filters):
        return self.call("POST", "/flow_runs/filter", sort="START_TIME_DESC", **filters)

    def last_run(self, home):
        return next(r for r in self.runs() if r["parameters"].get("home") == str(home.root))

    def schedule(self, deployment, time=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}
        path = f"/deployments/{self.deployments()[deployment]['id']}/create_flow_run"
        return self.call("POST", path, state=state, parameters=parameters)

    def finished(self, run_id):
        def look():
            run = self.call("GET", f"/flow_runs/{run_id}")
            return run["end_time"] and run

        return eventually(look, "the run to end")

    def artifacts(self, run):
        found = self.call("POST", "/artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {
            each["key"]: json.loads(each["data"]) if each["type"] == "table" else each["data"]
            for each in found
        }

    def tasks(self, run, last="record where the files are"):
        """The run's task runs by name, once the server has heard of the end of the `last`."""

        def look():
            found = self.call("POST", "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
            named = {each["name"]: each for each in found}
            return last in named and all(each["end_time"] for each in found) and named

        return eventually(look, "the task runs")

    def logs(self, run):
        def look():
            wanted = {"flow_run_id": {"any_": [run["id"]]}}
            found = self.call("POST", "/logs/filter", logs=wanted, sort="TIMESTAMP_ASC")
            return found and found[-1]["message"].startswith("Finished in state") and found

        return eventually(look, "the logs")

    def event(self, name, run):
        wanted = {"event": {"name": [name]}, "related": {"id": [f"prefect.flow-run.{run['id']}"]}}
        found = eventually(
            lambda: self.call("POST", "/events/filter", filter=wanted)["events"], name
        )
        assert len(found) == 1
        return found[0]
