"""What a server that we started tells us, with a limit on the wait."""

import queue
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from gregas.tasks.errors import GregasError

START_SECONDS = 300


class Answers:
    """The lines of a new server. A thread reads them, since a pipe has no time-out on Windows."""

    def __init__(self, process: subprocess.Popen[str], log: Path) -> None:
        self.last: str | None = None
        self._process, self._log = process, log
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(ValueError, OSError):  # closed under us
            for line in self._process.stdout or ():
                self._lines.put(line.strip())
        self._lines.put(None)

    def read(self) -> str:
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                self.last = self._lines.get(timeout=0.2)  # Windows takes Ctrl-C only between waits
                if self.last is None:
                    raise GregasError(f"The Prefect server did not start; see {self._log}.")
                return self.last
        self._process.kill()
        raise GregasError(
            f"The Prefect server did not start within {START_SECONDS} seconds; see {self._log}."
        )
