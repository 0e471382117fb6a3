"""The Prefect server as a child process: `python -m gregas.flows.hosting.server_process PORT MODE`.

It answers on standard output with its port (or why it has none) and then with "ready". It stops
when its standard input closes, so it never outlives its parent, however that one ends.
"""

import gc
import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

HOST = "127.0.0.1"
_ALLOCATIONS_PER_COLLECTION = 50_000


def main(port: int, mode: str) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(str(error.strerror).partition(" (while")[0], flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    # Relative, so that the UI also works as localhost and through an SSH tunnel.
    os.environ.setdefault("PREFECT_UI_API_URL", "/api")
    serve(listener, temporary=mode == "temporary")


def serve(listener: socket.socket, temporary: bool) -> None:
    """Run the API until standard input closes. A temporary server has no UI and no scheduler."""
    lifeline = take_standard_input()
    gc.disable()  # Start-up only allocates, so a collection during it finds nothing to free.
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
            if self.started:
                migrating.close()
                if temporary:
                    await _delete_old_runs()
                print("ready", flush=True)
            gc.enable()

    def stop_with_parent() -> None:
        os.read(lifeline, 1)
        if not server.started:
            os._exit(0)
        server.should_exit = True

    app = create_app(ephemeral=temporary)
    server = Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=5))
    threading.Thread(target=stop_with_parent, daemon=True).start()
    with ExitStack() as migrating:
        migrating.enter_context(guarding_new_database())
        server.run(sockets=[listener])
        if not server.started:
            raise SystemExit(1)


def take_standard_input() -> int:
    """Move the parent's pipe to a descriptor of its own, and leave standard input empty.

    On Windows a read that waits on a pipe blocks every other use of it, and libraries such as
    numpy's look at standard input as they load.
    """
    lifeline = os.dup(0)
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return lifeline


async def _delete_old_runs() -> None:
    """A full server does this every hour. A temporary one has no such service."""
    try:
        from prefect.server.database import provide_database_interface
        from prefect.server.services.db_vacuum import vacuum_old_flow_runs
        from prefect.settings import get_current_settings

        if "flow_runs" in get_current_settings().server.services.db_vacuum.enabled_vacuum_types:
            await vacuum_old_flow_runs(db=provide_database_interface())
    except Exception:
        logging.exception("Old runs were not deleted.")


@contextmanager
def guarding_new_database() -> Iterator[None]:
    """Let one server at a time migrate Prefect's database, and discard one that was left half made.

    Prefect's migrations cannot resume on SQLite. Only the home's own database is ever discarded,
    and only if no server has started on it, so it holds no run.
    """
    from filelock import FileLock

    folder = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    database, unfinished = folder / "prefect.db", folder / "prefect.db.unfinished"
    is_the_homes = str(folder.parent) == os.environ.get("GREGAS_HOME")
    with FileLock(f"{database}.lock"):
        if unfinished.exists():
            for suffix in ("-wal", "-shm", "-journal", ""):
                Path(f"{database}{suffix}").unlink(missing_ok=True)
        if is_the_homes and not database.exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
    # The server has shut down, and the command need not wait for Python to free every object.
    logging.shutdown()
    os._exit(0)
