"""Runs tasks so that Prefect shows what happened: what each follows, and which failed and why.

Outside a flow run a task is a plain call, and Prefect, which takes seconds, is never imported.
"""

import errno
import inspect
import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property, update_wrapper
from typing import Any, Generic, TypeVar
from uuid import UUID

import duckdb

from gregas.tasks.errors import GregasError
from gregas.tasks.orchestration.findings import FLAGGED, Findings, joined
from gregas.tasks.runtime.progress import in_flow_run, log, log_traceback

R = TypeVar("R")

_POLL_SECONDS = 0.05
_ENGINE_CHATTER = ("Finished in state", "Task run failed with state")


class Task(Generic[R]):
    """A Prefect task that is made on first use. Calls and attributes are those of Prefect's."""

    def __init__(self, fn: Callable[..., R], run_name: str) -> None:
        self.fn, self._run_name = fn, run_name
        update_wrapper(self, fn)

    def __call__(self, *args: Any, **kwargs: Any) -> R:
        result: R = self._made(*args, **kwargs)
        return result

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._made, name)

    def run_name(self, *args: Any) -> str:
        return self._run_name.format(**inspect.signature(self.fn).bind(*args).arguments)

    @cached_property
    def _made(self) -> Any:
        from gregas.tasks.orchestration.prefect_task import uncached_task

        return uncached_task(self.fn, task_run_name=self._run_name)


def task(run_name: str) -> Callable[[Callable[..., R]], Task[R]]:
    """`run_name` may name the function's arguments in braces."""
    return lambda fn: Task(fn, run_name)


@dataclass
class _Graph:
    states: dict[str, Any] = field(default_factory=dict)  # of the ended task runs, by name
    ends: list[str] = field(default_factory=list)  # those that nothing follows yet


_graph: ContextVar[_Graph | None] = ContextVar("graph", default=None)
_last_ended: deque[UUID] = deque(maxlen=1)  # the task run that this process ended last


@contextmanager
def new_graph() -> Iterator[None]:
    """The tasks of one flow run. Each tells its own story, so the engine's lines are left out."""

    def is_news(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith(_ENGINE_CHATTER)

    logger, token = logging.getLogger("prefect.task_runs"), _graph.set(_Graph())
    logger.addFilter(is_news)
    logging.getLogger("prefect.flow_runs").addFilter(_is_no_false_alarm)  # needed after the flow
    try:
        yield
    finally:
        logger.removeFilter(is_news)
        _graph.reset(token)


def _is_no_false_alarm(record: logging.LogRecord) -> bool:
    """Under a worker, Prefect logs a flow that returns Failed as an unexpected exception."""
    from prefect.exceptions import FailedRun

    is_verdict = isinstance(record.exc_info, tuple) and isinstance(record.exc_info[1], FailedRun)
    return not (is_verdict and record.getMessage().startswith("Engine execution exited"))


def call(step: Task[R], *args: Any, after: Collection[str] | None = None) -> R:
    """Run a task after the task runs named, by default after all that nothing follows yet.

    It shows as failed if it raises, or if its findings hold a problem.
    """
    if not in_flow_run():
        return step.fn(*args)
    from prefect import allow_failure
    from prefect.states import Failed

    from gregas.tasks.orchestration.prefect_task import uncached_task

    results: list[R] = []
    errors: list[Exception] = []

    # Arguments and result bypass Prefect, which would draw an edge for each object passed on.
    def body() -> Any:
        try:
            results.append(step.fn(*args))
        except Exception as error:
            errors.append(error)
            if not isinstance(error, GregasError):
                raise  # Prefect logs its traceback.
            log(str(error), logging.ERROR)
            return Failed(message=str(error))
        return _state_of(results[0])

    graph, name = _graph.get() or _Graph(), step.run_name(*args)
    earlier = [each for each in (graph.ends if after is None else after) if each in graph.states]
    made = uncached_task(
        body, name=step.fn.__name__, description=step.fn.__doc__, task_run_name=lambda: name
    )
    state = made(
        wait_for=[allow_failure(graph.states[each]) for each in earlier], return_state=True
    )
    graph.states[name] = state
    _last_ended.append(state.state_details.task_run_id)
    graph.ends = [each for each in graph.ends if each not in earlier] + [name]
    if errors:
        raise errors[0]
    if not results:
        raise GregasError(f"Prefect did not run the task {name!r}: {state.message}")
    return results[0]


def wait_until_recorded(seconds: float) -> None:
    """A server records task runs in the background, in order, and loses those that it stops on."""
    from prefect import get_client
    from prefect.exceptions import ObjectNotFound

    if not _last_ended:
        return
    last, deadline = _last_ended.pop(), time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (state := client.read_task_run(last).state) and state.is_final():
                    return
            time.sleep(_POLL_SECONDS)


def attempt(step: Task[Any], *args: Any, after: Collection[str] | None = None) -> Findings:
    """As `call`, but a fault becomes a finding, so that the other tasks still run."""
    result = result_or_fault(step, *args, after=after)
    return result if isinstance(result, Findings) else Findings()


def result_or_fault(
    step: Task[R], *args: Any, after: Collection[str] | None = None
) -> R | Findings:
    name = step.run_name(*args)
    try:
        return call(step, *args, after=after)
    except GregasError as error:
        return Findings(failed=[str(error)], aborted=[name])
    except Exception as error:
        if _stops_the_warehouse(error):
            raise
        log_traceback(in_prefect=False)
        return Findings(failed=[f"{name} failed: {type(error).__name__}: {error}"], aborted=[name])


def _state_of(result: object) -> Any:
    from prefect.states import Completed, Failed

    findings = result if isinstance(result, Findings) else Findings()
    if causes := findings.problems + findings.setbacks:
        log(joined(causes), logging.ERROR)
        return Failed(message=joined(causes))
    if findings.doubts:
        return Completed(name=FLAGGED, message=joined(findings.doubts))
    return Completed()


def _stops_the_warehouse(error: Exception) -> bool:
    """After these nothing more can be written, and `open_warehouse` explains them."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
    fatal = duckdb.IOException | duckdb.OutOfMemoryException | duckdb.FatalException
    return isinstance(error, fatal | duckdb.TransactionException)
