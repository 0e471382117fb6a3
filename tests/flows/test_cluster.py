"""Backfills on a real Dask scheduler with two worker processes."""

import shutil
import socket
import sys
from contextlib import ExitStack

import pytest

from gregas.tasks.engine.runner import Job
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.orchestration import cluster
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.published import connect
from tests.flows.harness import PATIENCE, TINY, eventually, started, write
from tests.support.warehouses import assert_same_results, results, run

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

# Left alone, each process samples itself a hundred times a second.
CALM = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "5s",
}
# The writer's file lock keeps other processes out anyway; this also shuts the published file.
NO_DATABASES = """
import duckdb

def refuse(*args, **kwargs):
    raise PermissionError("this worker can open no database")

duckdb.connect = refuse
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    preload = write(folder / "no_databases.py", NO_DATABASES)
    options = ["--nthreads", "1", "--no-nanny", "--preload", preload, "--no-dashboard"]
    options += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    variables = {"DO_NOT_TRACK": "1", "PREFECT_HOME": str(folder)}
    variables |= {f"DASK_{key.upper().replace('.', '__')}": str(it) for key, it in CALM.items()}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(CALM))
        # The scheduler imports whatever it passes on, so it runs here, where that is done.
        scheduler = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
        )
        address = stack.enter_context(scheduler).scheduler_address
        for number in range(2):
            words = ["-m", "dask", "worker", address, *options]
            stack.enter_context(started(words, folder / f"{number}.log", **variables))
        with distributed.Client(address, set_as_default=False) as connected:
            connected.wait_for_workers(2, timeout=PATIENCE)
            yield connected


def test_rows_from_the_cluster_equal_those_from_here(gregas, home, api, client, market, tmp_path):
    here = Home.find(shutil.copytree(home.root, tmp_path / "here"))
    write(home.settings_file, f'[flows]\ndask_scheduler = "{client.scheduler.address}"\n')
    status, out, err = gregas("run", "--offline", "--from", TINY.first)
    assert status == 0, err
    assert "Calculating on 2 Dask workers" in out
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 0
    wanted = {"id": {"any_": [api.last_run(home)["id"]]}}
    batches = {"name": {"like_": "analytics from 2025"}}
    eventually(
        lambda: api.call("POST", "/task_runs/filter", flow_runs=wanted, task_runs=batches),
        "the workers' task runs",
    )

    with connect(home) as there, open_warehouse(here) as warehouse:
        run(warehouse, TINY.first)
        remote = results(there)
        assert remote["var_backtests"].height
        assert_same_results(remote, results(warehouse.connection))


def test_work_in_flight_is_bounded_also_when_workers_cannot_reach_prefect(client, monkeypatch):
    # As if the scheduler were on another machine, and the API on our loopback.
    monkeypatch.setattr(cluster, "_is_loopback", lambda url: url != client.scheduler.address)
    made = []

    def jobs():
        for number in range(12):
            made.append(number)
            yield Job("analytics", {}, number, Settings())

    with cluster.calculator(client.scheduler.address) as calculate:
        seen = []
        for result in calculate(jobs()):
            assert len(made) - len(seen) <= 3
            assert result.error  # These jobs hold no frames; only their traffic matters.
            seen.append(result.batch)
    assert sorted(seen) == made == list(range(12))


def test_a_worker_with_other_versions_is_refused(client):
    class Outdated:
        def run(self, *args, **kwargs):
            return client.run(*args, **kwargs) | {"tcp://old": "0.0.1"}

    with pytest.raises(GregasError, match=r"tcp://old has gregas 0\.0\.1"):
        cluster._refuse_other_versions(Outdated())


def test_a_scheduler_that_is_down_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(GregasError, match=f"{address} is not usable"),
            cluster.calculator(address),
        ):
            pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(GregasError, match="dask extra is not installed"), cluster.calculator("x"):
        pass
