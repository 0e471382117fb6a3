"""Sends calculations to a Dask cluster. Reading and writing stay with the one writer."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import partial
from importlib.metadata import version
from typing import Any
from urllib.parse import urlsplit

from prefect.settings import get_current_settings

from gregas.tasks.engine.runner import Calculate, Job, JobResult, calculate_here, perform
from gregas.tasks.errors import GregasError
from gregas.tasks.orchestration.prefect_task import uncached_task
from gregas.tasks.runtime.progress import counted, say

WAIT_SECONDS = 60
# What decides the last bit of a result.
SAME_EVERYWHERE = ("gregas", "arch", "holidays", "numba", "numpy", "polars", "scipy")


@contextmanager
def calculator(scheduler: str | None) -> Iterator[Calculate]:
    """The function that performs jobs: on the scheduler's workers, or here if there is none."""
    if scheduler is None:
        yield calculate_here
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise GregasError(
            "flows.dask_scheduler is set, but the dask extra is not installed. Run "
            '`pip install ".[dask]"` in the gregas checkout, or remove the setting.'
        ) from error
    with ExitStack() as stack:
        try:
            runner = DaskTaskRunner(address=scheduler, client_kwargs={"timeout": WAIT_SECONDS})
            client = stack.enter_context(runner).client
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except (OSError, ValueError) as error:
            raise GregasError(f"The Dask cluster at {scheduler} is not usable: {error}") from error
        _refuse_other_versions(client)
        say(f"Calculating on {counted(len(client.nthreads()), 'Dask worker')} at {scheduler}")
        # A Prefect task reports to the API, which workers elsewhere cannot reach on our loopback.
        can_report = _is_loopback(scheduler) or not _is_loopback(get_current_settings().api.url)
        function = calculate_batch if can_report else perform
        # In the flow's context: a task's would send that task's parameters along with each job.
        submit = partial(copy_context().run, client.submit, function, pure=False)
        yield partial(_calculate_on, client, submit)


@uncached_task(task_run_name="{job.stage} from {job.batch.first}")
def calculate_batch(job: Job) -> JobResult:
    return perform(job)


def _calculate_on(
    client: Any, submit: Callable[[Job], Any], jobs: Iterable[Job]
) -> Iterator[JobResult]:
    """One job in flight for each worker thread, and one ready, so memory here stays bounded."""
    from distributed import as_completed

    limit = sum(client.nthreads().values()) + 1
    in_flight = as_completed(loop=client.loop)
    for job in jobs:
        in_flight.add(submit(job))
        if in_flight.count() >= limit:
            yield _result(next(in_flight))
    yield from map(_result, in_flight)


def _result(future: Any) -> JobResult:
    """`perform` returns its own faults, so one that is raised here is the cluster's."""
    try:
        result: JobResult = future.result()
    except Exception as error:
        raise GregasError(
            f"The Dask cluster lost a batch ({type(error).__name__}: {error}). Finished batches "
            "are stored, and the next run goes on from there."
        ) from error
    finally:
        future.release()
    return result


def _refuse_other_versions(client: Any) -> None:
    for package in SAME_EVERYWHERE:
        ours = version(package)
        for worker, theirs in client.run(version, package, on_error="return").items():
            if theirs != ours:
                found = f"{package} {theirs}" if isinstance(theirs, str) else f"no {package}"
                raise GregasError(
                    f"The Dask worker {worker} has {found}, and this machine has {ours}. Install "
                    "the same versions on both, so that results do not depend on where they ran."
                )


def _is_loopback(address: str | None) -> bool:
    address = address or ""
    host = urlsplit(address if "//" in address else f"//{address}").hostname or ""
    return host in ("localhost", "::1") or host.startswith("127.")
