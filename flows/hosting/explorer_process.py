"""The explorer as a child process: `python -m gregas.flows.hosting.explorer_process HOME [PORT]`.

It answers on standard output with its port, or why it has none. It stops when its standard input
closes, so it never outlives its parent.
"""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from gregas.flows.hosting.server_process import HOST, take_standard_input
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.runtime.environment import use_home_for_kernels

USUAL_PORT = 8501
_STOP_SECONDS = 10


class Explorer(NamedTuple):
    url: str
    process: subprocess.Popen[str]


@contextmanager
def explorer(home: Home, port: int | None = None) -> Iterator[Explorer]:
    """Serve it during the block. Without a `port`, on the usual one or else on any that is free."""
    if port is not None and not 0 <= port <= 65535:
        raise GregasError(f"The explorer's port must be from 0 to 65535, not {port}.")
    arguments = [str(home.root), *([] if port is None else [str(port)])]
    with subprocess.Popen(
        # -P: files in the user's working folder must not shadow modules.
        [sys.executable, "-P", "-m", "gregas.flows.hosting.explorer_process", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        # Ctrl-C is for the parent, which then closes the pipe.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            if not (answer := process.stdout.readline().strip()):
                raise GregasError("The explorer did not start.")
            if not answer.isdigit():
                raise GregasError(f"Port {port} on {HOST} is not available: {answer}.")
            yield Explorer(f"http://{HOST}:{answer}", process)
        finally:
            process.stdin.close()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def main(home: Home, port: int | None) -> None:
    try:
        listener = _listener(port)
    except OSError as error:
        print(str(error.strerror).partition(" (while")[0], flush=True)
        return
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)  # Nobody reads the pipe from here on, and a full one would block.
    lifeline = take_standard_input()
    use_home_for_kernels(home)
    import uvicorn

    from gregas.tasks.explorer.server import application

    config = uvicorn.Config(
        application(home), interface="asgi3", log_level="warning", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        os.read(lifeline, 1)
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run(sockets=[listener])


def _listener(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
    return socket.create_server((HOST, port or 0))


if __name__ == "__main__":
    main(Home.find(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else None)
