"""What a run tells its user: always in Prefect's log, and on the terminal under a command."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from prefect import get_run_logger
from prefect.exceptions import MissingContextError
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

SECONDS_BETWEEN_LOGGED_STEPS = 20

_console: Console | None = None


@contextmanager
def on_terminal() -> Iterator[None]:
    global _console
    _console = Console()
    try:
        yield
    finally:
        _console = None


def say(text: str, level: int = logging.INFO) -> None:
    _log(text, level)
    if _console:
        print(text, file=sys.stderr if level >= logging.ERROR else sys.stdout, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the steps done and their total.

    A terminal shows a bar meanwhile; logs and pipes get a line now and then.
    """
    live = _console is not None and _console.is_terminal and not _console.is_dumb_terminal
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=_console,
        transient=True,
        refresh_per_second=4,
    )
    row = bar.add_task(label, total=None)
    logged_at = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal logged_at
        bar.update(row, completed=done, total=total)
        if done < total and time.monotonic() - logged_at >= SECONDS_BETWEEN_LOGGED_STEPS:
            logged_at = time.monotonic()
            (_log if live else say)(f"{label}: {done / total:.0%}", logging.INFO)

    if live:
        with bar:
            yield advance
    else:
        yield advance


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _log(text: str, level: int) -> None:
    with suppress(MissingContextError):
        get_run_logger().log(level, "%s", text)
