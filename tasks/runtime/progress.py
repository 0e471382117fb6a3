"""What a run tells its user: always in Prefect's log, and on the terminal under a command."""

import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from gregas.tasks.runtime.environment import tell

SECONDS_BETWEEN_PROGRESS_LINES = 15

_console: Console | None = None


@contextmanager
def on_terminal() -> Iterator[None]:
    global _console
    _console = Console(soft_wrap=True)
    try:
        yield
    finally:
        _console = None


def say(text: str, level: int = logging.INFO) -> None:
    log(text, level)
    if _console:
        tell(text, sys.stdout)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Work:
    """Progress of a long step: a bar on a terminal, and a line now and then in logs and pipes."""

    def __init__(self, label: str) -> None:
        self.is_live = _console is not None and _console.is_interactive
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=_console,
            transient=True,
            refresh_per_second=4,
        )
        self._row = self.bar.add_task(label, total=None)
        self._started_at = self._told_at = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started_at

    def describe(self, text: str) -> None:
        self.bar.update(self._row, description=text)
        self._tell_sometimes(text)

    def advance(self, label: str, done: int, total: int) -> None:
        self.bar.update(self._row, completed=done, total=total)
        if done < total:
            self._tell_sometimes(f"{label}: {done / total:.0%}")

    def _tell_sometimes(self, text: str) -> None:
        if time.monotonic() - self._told_at >= SECONDS_BETWEEN_PROGRESS_LINES:
            self._told_at = time.monotonic()
            (log if self.is_live else say)(f"           {text}", logging.INFO)


@contextmanager
def working(label: str) -> Iterator[Work]:
    work = Work(label)
    with work.bar if work.is_live else nullcontext():
        yield work


def in_flow_run() -> bool:
    """Found out without importing Prefect."""
    context = sys.modules.get("prefect.context")
    return bool(context and (context.FlowRunContext.get() or context.TaskRunContext.get()))


def log(text: str, level: int = logging.INFO) -> None:
    """To Prefect's log alone."""
    if in_flow_run():
        from prefect import get_run_logger

        get_run_logger().log(level, "%s", text.strip())


def log_traceback(text: str | None = None, in_prefect: bool = True) -> None:
    """Show where an unexpected error arose: by default, the one being handled."""
    text = text or traceback.format_exc()
    if in_prefect:
        log(text, logging.ERROR)
    if _console:
        tell(text.rstrip(), sys.stderr)
