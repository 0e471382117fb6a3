"""Runs a flow from the command line, with gregas's own lines in place of Prefect's log."""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gregas.flows.hosting.server import Server, is_server_running, prefect_server
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings.reading import read_settings

_ALLOCATIONS_PER_COLLECTION = 50_000  # Python's 700 slows late imports and the compiler


def run_flow(
    name: str, home: Home, check: Callable[[], object] | None = None, **parameters: Any
) -> None:
    """Run a flow of `pipeline`, and raise its message if it fails.

    A temporary server is most of a short command, so a flow that computes nothing goes without
    one. `check` runs before the flow does, so that a mistake in the command is told at once.
    """
    read_settings(home)
    # A download may always bring work, so its server boots at once.
    may_be_idle = name == "run" and parameters.get("offline")
    may_go_without = (name == "load" or may_be_idle) and not is_server_running(home)
    if may_go_without and _ran_without_prefect(name, home, parameters):
        return
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(home) as server:
        if server.process and sys.stderr.isatty():
            print("Starting Prefect ...", file=sys.stderr)
        with _no_garbage_collection():
            if check:
                check()
            from gregas.flows import pipeline
            from gregas.tasks import validate
            from gregas.tasks.orchestration.findings import FLAGGED

            if server.process:  # It is still booting, on another core.
                validate.warm_up()
        state = _run_on(server, getattr(pipeline, name), parameters | {"home": str(home.root)})
    if state.name == FLAGGED:
        _ask_for_a_look(home)
    elif not state.is_completed():
        fault = state.result(raise_on_failure=False) if state.data is not None else None
        if isinstance(fault, BaseException):
            raise fault  # Not the user's doing: show where it happened.
        raise _failure(state.message or state.name)


def _ran_without_prefect(name: str, home: Home, parameters: dict[str, Any]) -> bool:
    with _no_garbage_collection():
        from gregas.flows import shortcuts
        from gregas.tasks.engine import catalog
        from gregas.tasks.orchestration.findings import joined
        from gregas.tasks.runtime.progress import on_terminal

        catalog.stages()
    with on_terminal():
        findings = getattr(shortcuts, name)(home, **parameters)
    if findings and findings.problems:
        raise _failure(joined(findings.problems))
    if findings and findings.doubts:
        _ask_for_a_look(home)
    return findings is not None


def _run_on(server: Server, flow: Any, parameters: dict[str, Any]) -> Any:
    import httpx
    from prefect.events.worker import EventsWorker
    from prefect.exceptions import PrefectHTTPStatusError
    from prefect.logging.handlers import APILogWorker

    from gregas.tasks.orchestration.graph import wait_until_recorded
    from gregas.tasks.runtime.progress import on_terminal

    server.wait_until_ready()
    try:
        with on_terminal():
            return flow(**parameters, return_state=True)
    except (httpx.TransportError, PrefectHTTPStatusError, RuntimeError) as error:
        if not isinstance(error.__cause__ or error, httpx.HTTPError):
            raise
        raise GregasError(f"The Prefect server failed: {error}") from error
    finally:
        if server.process:  # It stops next, so hand over what is still queued.
            APILogWorker.drain_all(timeout=30)
            EventsWorker.drain_all(timeout=30)
            with suppress(httpx.HTTPError):
                wait_until_recorded(seconds=30)


def _ask_for_a_look(home: Home) -> None:
    print(f"Some things need a look: see `gregas status` and {home.data_docs / 'index.html'}")


def _failure(message: str) -> GregasError:
    return GregasError(message.replace("\n", "\ngregas: "))


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Imports only allocate, so a collection during them finds nothing to free."""
    gc.disable()
    try:
        yield
    finally:
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        gc.enable()
