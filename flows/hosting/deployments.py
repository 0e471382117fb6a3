"""Creates the deployments of prefect.yaml and runs the worker that serves them."""

import asyncio
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from uuid import uuid4

import anyio
import yaml
from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.exceptions import ObjectAlreadyExists
from prefect.states import Crashed, State
from prefect.workers.process import ProcessWorker

from gregas.flows.hosting.orphans import close_dead_runs
from gregas.flows.hosting.server import Server, prefect_folder, stop_signals
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home

PACKAGED = Path(__file__).parents[1] / "prefect.yaml"
_SECONDS_BETWEEN_SWEEPS = 5


def deployments_file(home: Home) -> Path:
    own = home.root / "prefect.yaml"
    return own if own.exists() else PACKAGED


def work_pool_of(file: Path) -> str:
    """The one work pool that the file's deployments name."""
    try:
        deployments = yaml.safe_load(file.read_bytes())["deployments"]
        (name,) = {deployment["work_pool"]["name"] for deployment in deployments}
    except yaml.YAMLError as error:
        raise GregasError(f"{file} is not valid YAML: {error}") from error
    except (KeyError, TypeError, ValueError) as error:
        raise GregasError(f"{file}: its deployments must all name the same work pool.") from error
    return name


def deploy(home: Home, file: Path, work_pool: str) -> None:
    """Create the work pool if it is new, then run `prefect deploy --all` on the file."""
    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        try:
            client.create_work_pool(
                WorkPoolCreate(name=work_pool, type="process", base_job_template=template)
            )
        except ObjectAlreadyExists:
            if (kind := client.read_work_pool(work_pool).type) != "process":
                raise GregasError(
                    f"The work pool {work_pool} is of type {kind}; gregas needs a process pool."
                ) from None
    command = ["--no-prompt", "deploy", "--all", "--prefect-file", str(file)]
    finished = subprocess.run(
        [sys.executable, "-P", "-m", "prefect", *command],
        cwd=prefect_folder(home),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode:
        ending = "\n".join(finished.stdout.strip().splitlines()[-10:])
        raise GregasError(f"Prefect could not deploy {file}:\n{ending}")


def work_until_stopped(work_pool: str, server: Server, on_start: Callable[[], None]) -> None:
    """Run flows until Ctrl-C or SIGTERM. A flow that is running then is stopped too."""
    home = Home.find(None)  # `prefect_server` has put it in the environment.
    asyncio.run(_work(home, work_pool, server, on_start))
    close_dead_runs(home)


async def _sweep(home: Home) -> None:
    while True:
        await anyio.to_thread.run_sync(close_dead_runs, home)
        await anyio.sleep(_SECONDS_BETWEEN_SWEEPS)


async def _work(home: Home, work_pool: str, server: Server, on_start: Callable[[], None]) -> None:
    # One run at a time: there is one writer, so a second would only wait and hold memory.
    name = f"gregas-{uuid4().hex[:8]}"
    worker = ProcessWorker(name=name, work_pool_name=work_pool, limit=1)
    stops: list[int] = []
    for number in stop_signals():
        signal.signal(number, lambda received, _: stops.append(received))
    async with anyio.create_task_group() as group:
        group.start_soon(lambda: worker.start(printer=lambda *_: None))
        group.start_soon(_sweep, home)
        on_start()
        while not stops and not server.has_stopped:
            await anyio.sleep(0.2)
        group.cancel_scope.cancel()
    if not stops:
        raise GregasError(f"The Prefect server stopped by itself; see {server.log}.")
    await _close_interrupted_runs(name)


async def _close_interrupted_runs(worker_name: str) -> None:
    """Prefect would show a run whose worker was stopped as running for ever."""
    under_way = FlowRunFilter(state={"type": {"any_": [StateType.PENDING, StateType.RUNNING]}})
    crashed: State[None] = Crashed(
        message="`gregas up` was stopped. The next run resumes the work."
    )
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=under_way):
            if run.labels.get("prefect.worker.name") == worker_name:
                await client.set_flow_run_state(run.id, crashed, force=True)
