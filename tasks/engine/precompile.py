"""Compiles the kernels on another core, while a first run is still starting and loading."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gregas.quant.support.threads import core_count

# The process is short-lived, so it collects no garbage, and it gives way to the run itself.
_REHEARSE = """
import gc, os; gc.disable()
if hasattr(os, "nice"): os.nice(10)
from gregas.tasks.sources.b3.cotahist_scan import rehearse; rehearse()
from gregas.quant.rehearsal import rehearse; rehearse()
"""


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """What the other process finishes in time is found in numba's cache; the rest compiles here."""
    if core_count() < 2:
        yield
        return
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _REHEARSE]
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield
        finally:
            process.kill()
