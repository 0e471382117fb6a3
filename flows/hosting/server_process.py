"""The Prefect server as a child process: `python -m gregas.flows.hosting.server_process PORT MODE`.

It answers on standard output with its port (or why it has none) and then with "ready". It stops
when its standard input closes, so it never outlives its parent, however that one ends.
"""

import gc
import logging
import os
import socket
import sqlite3
import sys
import threading
import warnings
from contextlib import closing
from pathlib import Path

HOST = "127.0.0.1"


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
    lifeline = _take_standard_input()
    gc.disable()  # Start-up only allocates; collecting meanwhile takes a fifth of its time.
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            if self.started:
                if temporary:
                    await _delete_old_runs()
                print("ready", flush=True)

    def stop_with_parent() -> None:
        os.read(lifeline, 1)
        if not server.started:
            os._exit(0)
        server.should_exit = True

    app = create_app(ephemeral=temporary)
    server = Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=5))
    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        create_missing_database()
    except Exception:  # It leans on Prefect's internals, and only saves time.
        logging.exception("The server will create its database itself.")
    server.run(sockets=[listener])
    gc.freeze()  # The command is waiting, and collecting at exit takes half a second.


def _take_standard_input() -> int:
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


def create_missing_database() -> None:
    """Run Prefect's own migrations in memory and put the finished SQLite file in place.

    That takes half the time that they take through the server's asynchronous driver, and neither
    a kill nor a second command can meet a half-made database. A test compares it with
    the one that Prefect makes.
    """
    import sqlalchemy
    from alembic.operations import Operations
    from alembic.runtime.migration import MigrationContext, MigrationStep
    from alembic.script import ScriptDirectory
    from filelock import FileLock
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    url = sqlalchemy.make_url(database.database_config.connection_url)
    if url.get_backend_name() != "sqlite" or not url.database or ":memory:" in url.database:
        return
    path = Path(url.database)
    with FileLock(f"{path}.lock"):
        if path.exists():
            return
        versions = database.orm.versions_dir
        scripts = ScriptDirectory(versions.parents[1], version_locations=[versions])
        steps = [
            MigrationStep.upgrade_from_script(scripts.revision_map, script)
            for script in reversed(list(scripts.walk_revisions()))
        ]
        draft = path.with_suffix(".draft")
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(":memory:")) as memory:
            engine = sqlalchemy.create_engine("sqlite://", creator=lambda: memory)
            with engine.connect() as connection, warnings.catch_warnings(action="ignore"):
                context = MigrationContext.configure(
                    connection,
                    opts={"fn": lambda *_: steps, "target_metadata": database.Base.metadata},
                )
                with Operations.context(context):
                    context.run_migrations()
                connection.commit()
                with closing(sqlite3.connect(draft)) as file:
                    memory.backup(file)
                    file.execute("PRAGMA journal_mode = WAL")
        draft.replace(path)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
