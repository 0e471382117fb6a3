"""Ends, in Prefect, the runs whose process is gone: it would show them as running for ever.

Each run holds a lock on a file named by its id. A file that nobody holds is that of a dead run.
"""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import StateType
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Cancelled, Crashed

from gregas.flows.hosting.server import prefect_folder
from gregas.tasks.home import Home

STOPPED = "The run was killed or its machine stopped. What it had stored is kept."
# The server records tasks in batches, so a dead run's last one may appear after the run's end.
_LATE_TASKS = dt.timedelta(minutes=1)
_UNDER_WAY = TaskRunFilter(state={"type": {"any_": [StateType.PENDING, StateType.RUNNING]}})


@contextmanager
def watched(home: Home) -> Iterator[None]:
    """Close the home's dead runs, and let others do the same for this one."""
    close_dead_runs(home)
    mark = _folder(home) / f"{flow_run.id}.run"
    with ExitStack() as stack:
        with suppress(OSError):  # The run itself explains a home that cannot be written.
            mark.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_lock(mark))
            mark.touch()
        try:
            yield
        except Exception:
            _forget(mark)  # After Ctrl-C or a signal it stays, since a task may be left open.
            raise
        _forget(mark)
    _forget(mark.with_suffix(".lock"))


def close_dead_runs(home: Home) -> None:
    """It raises nothing: what the server does not accept now is tried again the next time."""
    for mark in _folder(home).glob("*.run"):
        try:
            with _lock(mark).acquire(blocking=False), get_client(sync_client=True) as client:
                is_settled = mark.exists() and _close(client, UUID(mark.stem))
        except Timeout:
            continue
        except (httpx.HTTPError, OSError, ValueError) as error:
            logging.getLogger(__name__).info("The run of %s was not closed: %s", mark, error)
            continue
        if is_settled:
            _forget(mark)
            _forget(mark.with_suffix(".lock"))


def _close(client: SyncPrefectClient, run_id: UUID) -> bool:
    """End the run and its tasks, and tell whether nothing more of it can turn up."""
    try:
        run = client.read_flow_run(run_id)
    except ObjectNotFound:  # It was deleted, or it reported to another server.
        return True
    is_cancelled = run.state_type in (StateType.CANCELLING, StateType.CANCELLED)
    ending = Cancelled if is_cancelled else Crashed
    if not (run.state and run.state.is_final()):
        client.set_flow_run_state(run_id, ending(message=STOPPED), force=True)
    of_the_run = FlowRunFilter(id={"any_": [run_id]})
    for task in client.read_task_runs(flow_run_filter=of_the_run, task_run_filter=_UNDER_WAY):
        client.set_task_run_state(task.id, ending(message="Its run was stopped."), force=True)
    return run.end_time is not None and dt.datetime.now(dt.UTC) - run.end_time > _LATE_TASKS


def _folder(home: Home) -> Path:
    return prefect_folder(home) / "runs"


def _lock(mark: Path) -> FileLock:
    return FileLock(mark.with_suffix(".lock"), thread_local=False)


def _forget(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
