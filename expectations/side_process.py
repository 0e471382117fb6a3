"""Runs Great Expectations in a second process, so that it is imported while a command starts.

Importing the library is most of the time that loading a small file takes. Inside `running()`, a
`delegated` function runs in the other process. If that process fails, it runs here instead.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from gregas.quant.support.threads import core_count

P = ParamSpec("P")
R = TypeVar("R")

_SERVE = "from gregas.expectations.side_process import serve; serve()"
_process: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("side_process", default=None)


@contextmanager
def running() -> Iterator[None]:
    """Start the other process, unless it would save no time. It ends with the block."""
    if not _is_worthwhile():
        yield
        return
    command, pipe = [sys.executable, "-P", "-c", _SERVE], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    token = _process.set(process)
    try:
        yield
    finally:
        _process.reset(token)
        process.kill()
        process.communicate()


def delegated(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a module's function that may be run again, and whose arguments and result pickle."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        process = _process.get()
        if process and process.stdin and process.stdout and process.poll() is None:
            # An error of the function ends the other process, and is raised by the call below.
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                process.stdin.write(pickle.dumps((call, args, kwargs)))
                process.stdin.flush()
                result: R = pickle.load(process.stdout)
                return result
            process.kill()
        return function(*args, **kwargs)

    return call


def serve() -> None:
    """Answer calls until standard input closes, which it does however the command ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the answers.
    gc.disable()  # Imports only allocate, so the first answer need not wait for a collection.
    from gregas.expectations.library import context

    context()
    while True:
        function, args, kwargs = pickle.load(sys.stdin.buffer)
        answers.write(pickle.dumps(function(*args, **kwargs)))
        answers.flush()
        gc.enable()


def _is_worthwhile() -> bool:
    return core_count() > 1 and "great_expectations" not in sys.modules
