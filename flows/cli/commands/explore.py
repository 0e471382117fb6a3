"""Serve the explorer to this machine's browser, until Ctrl-C."""

import argparse
import signal
import time
from contextlib import suppress

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, help="loopback port (default: 8501, or any free one if that is taken)"
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.flows.hosting.explorer_process import explorer
    from gregas.flows.hosting.server import stop_signals
    from gregas.tasks.api import Client

    Client(home).connect().close()  # A mistyped home is told here, and not in the browser.
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), explorer(home, arguments.port) as served:
        print(f"Explorer: {served.url}\nOpen it in a browser. Ctrl-C stops it.", flush=True)
        while served.process.poll() is None:
            time.sleep(0.2)  # Windows takes Ctrl-C only between waits.
        raise GregasError("The explorer has stopped.")
    print("Stopped.")
    return 0
