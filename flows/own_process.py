"""Runs a flow in a process of its own, for a notebook or a program that goes on afterwards.

A flow sets environment variables and signal handlers, and Prefect keeps its server's address from
the moment that it is imported. None of that may outlast the call, or reach the caller's own flows.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections import deque
from pathlib import Path
from typing import Any

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.runtime.environment import prepare_streams, use_home_for_kernels

_REQUEST, _FAILURE = "request.pickle", "failure.txt"
_LAST_LINES = 15
_SECONDS_TO_STOP = 30


def run_here(flow: str, home: Home, parameters: dict[str, Any]) -> None:
    from gregas.flows.cli.launch import run_flow

    def check_stages() -> None:
        from gregas.tasks.engine.planner import Request

        Request(stages=parameters["stages"])

    run_flow(flow, home, check_stages if flow == "run" else None, **parameters)


def run_in_own_process(flow: str, home: Home, parameters: dict[str, Any]) -> None:
    """The flow's progress is printed here, and its failure is raised here."""
    with tempfile.TemporaryDirectory(prefix="gregas-", ignore_cleanup_errors=True) as folder:
        Path(folder, _REQUEST).write_bytes(pickle.dumps((flow, home, parameters)))
        # With -P, files in the user's working folder do not shadow modules.
        status, last_lines = _relay([sys.executable, "-P", "-u", "-m", __name__, folder])
        if (failure := Path(folder, _FAILURE)).exists():
            raise GregasError(failure.read_text(encoding="utf-8"))
    if status:
        raise GregasError(f"The {flow} stopped with exit status {status}.\n{last_lines}".strip())


def _relay(command: list[str]) -> tuple[int, str]:
    """A notebook shows what Python prints, but not always what a child process does."""
    last_lines: deque[str] = deque(maxlen=_LAST_LINES)
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
    ) as process:
        try:
            for line in process.stdout or ():
                last_lines.append(line)
                encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
                print(line.encode(encoding, "replace").decode(encoding), end="", flush=True)
        except BaseException:
            process.terminate()  # The next run goes on from where this one stops.
            try:
                process.communicate(timeout=_SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:
                process.kill()
            raise
    return process.returncode, "".join(last_lines)


def _serve(folder: Path) -> int:
    flow, home, parameters = pickle.loads((folder / _REQUEST).read_bytes())
    prepare_streams()
    try:
        use_home_for_kernels(home)
        run_here(flow, home, parameters)
    except GregasError as error:
        message = str(error).replace("\ngregas: ", "\n")
        (folder / _FAILURE).write_text(message, encoding="utf-8", errors="backslashreplace")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(_serve(Path(sys.argv[1])))
