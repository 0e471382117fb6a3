"""Runs a flow from the command line, with gregas's own lines in place of Prefect's log."""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from gregas.flows.hosting.server import prefect_server
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings.reading import read_settings


def run_flow(
    name: str, home: Home, check: Callable[[], object] | None = None, **parameters: Any
) -> None:
    """Run a flow of `pipeline`, and raise its message if it fails.

    `check` runs while the server boots, so that a mistake in the command is told at once.
    """
    read_settings(home)
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(home) as server:
        if server.process and sys.stderr.isatty():
            print("Starting Prefect ...", file=sys.stderr)
        with _no_garbage_collection():
            if check:
                check()
            from prefect.events.worker import EventsWorker
            from prefect.exceptions import PrefectHTTPStatusError
            from prefect.logging.handlers import APILogWorker

            from gregas.flows import pipeline
            from gregas.tasks.runtime.findings import FLAGGED
            from gregas.tasks.runtime.progress import on_terminal

        server.wait_until_ready()
        try:
            with on_terminal():
                flow = getattr(pipeline, name)
                state = flow(**parameters, home=str(home.root), return_state=True)
        except (httpx.TransportError, PrefectHTTPStatusError, RuntimeError) as error:
            if not isinstance(error.__cause__ or error, httpx.HTTPError):
                raise
            raise GregasError(f"The Prefect server failed: {error}") from error
        finally:
            if server.process:  # It stops next, so hand over what is still queued.
                APILogWorker.drain_all(timeout=30)
                EventsWorker.drain_all(timeout=30)
    if state.name == FLAGGED:
        print("Some rows need a look: see the validations and quarantine tables.")
    elif not state.is_completed():
        fault = state.result(raise_on_failure=False) if state.data is not None else None
        if isinstance(fault, BaseException):
            raise fault  # Not the user's doing: show where it happened.
        raise GregasError((state.message or state.name).replace("\n", "\ngregas: "))


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Imports only allocate; collecting meanwhile takes a sixth of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
