"""Start the Prefect server and UI, a worker, the schedules and the explorer, until Ctrl-C."""

import argparse
import signal
from contextlib import suppress

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, help="loopback port of the UI (default: 4200; 0: any free port)"
    )
    parser.add_argument(
        "--explorer-port",
        type=int,
        metavar="PORT",
        help="loopback port of the explorer (default: 8501, or any free one if that is taken)",
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.flows.hosting.server import stop_signals
    from gregas.tasks.settings.reading import read_settings

    settings = read_settings(home)
    port = settings.flows.port if arguments.port is None else arguments.port
    if not 0 <= port <= 65535:
        raise GregasError(f"--port must be from 0 to 65535, not {port}.")
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _serve(home, port, arguments.explorer_port)
    print("Stopped.")
    return 0


def _serve(home: Home, port: int, explorer_port: int | None) -> None:
    from gregas.flows.hosting.explorer_process import explorer
    from gregas.flows.hosting.server import prefect_server, sole_up

    with (
        sole_up(home) as address_file,
        prefect_server(home, port) as server,
        explorer(home, explorer_port) as served,
    ):
        print(f"Starting Prefect for {home.root} ...", flush=True)
        from prefect.settings import get_current_settings

        from gregas.flows.hosting import deployments

        file = deployments.deployments_file(home)
        work_pool = deployments.work_pool_of(file)
        server.wait_until_ready()
        address_file.write_text(server.api_url, encoding="utf-8")
        deployments.deploy(home, file, work_pool)

        def announce() -> None:
            print(
                f"Prefect UI:  {get_current_settings().ui_url}\n"
                f"Explorer:    {served.url}\n"
                f"Deployments: {file}\n"
                f"Database:    {home.published}\n"
                "Ready. Ctrl-C stops it.",
                flush=True,
            )

        deployments.work_until_stopped(work_pool, server, announce)
