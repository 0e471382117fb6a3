"""Finds or starts the Prefect server that a command talks to.

Prefect reads its settings when it is imported, so nothing here imports it, and a command enters
`prefect_server` before it imports a flow.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from gregas.flows.hosting.answers import Answers
from gregas.flows.hosting.server_process import HOST
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.runtime.environment import use_home_for_kernels
from gregas.tasks.settings.reading import read_settings

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
STOP_SECONDS = 30
_LARGEST_LOG_BYTES = 1_000_000


def prefect_folder(home: Home) -> Path:
    return home.root / "prefect"


def set_environment(home: Home) -> None:
    """Point this process and its children at the home, with telemetry off."""
    try:
        prefect_folder(home).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GregasError(f"{home.root} cannot serve as the home: {error.strerror}.") from error
    os.environ.update(NO_TELEMETRY, GREGAS_HOME=str(home.root))
    # On Windows, children would read prefect.yaml and write to their pipes in the local code page.
    os.environ.update(PYTHONUTF8="1", PYTHONIOENCODING="utf-8")
    use_home_for_kernels(home)
    os.environ.setdefault("PREFECT_HOME", str(prefect_folder(home)))
    # The default is inside site-packages, which a service's user may not write.
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_folder(home) / "ui"))
    # A shell's wildcard can name thousands of files.
    os.environ.setdefault("PREFECT_SERVER_API_MAX_PARAMETER_SIZE", "0")
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if direct != "*":
        direct = f"{direct},{HOST}" if direct else HOST
        os.environ.update(no_proxy=direct, NO_PROXY=direct)


def stop_signals() -> list[signal.Signals]:
    """Ctrl-C, a service manager's stop, and a closed terminal unless `nohup` says otherwise."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGBREAK"):  # Windows sends it for Ctrl-Break and for a closed console
        numbers.append(signal.SIGBREAK)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers


@dataclass(frozen=True)
class Server:
    """A Prefect API: our own child process, or one that was there already."""

    api_url: str
    process: subprocess.Popen[str] | None = None
    log: Path | None = None
    answers: Answers | None = field(default=None, repr=False)

    def wait_until_ready(self) -> None:
        while self.answers and self.answers.last != "ready":
            self.answers.read()

    @property
    def has_stopped(self) -> bool:
        return self.process is not None and self.process.poll() is not None


@contextmanager
def prefect_server(home: Home, port: int | None = None) -> Iterator[Server]:
    """PREFECT_API_URL's server, else the home's `gregas up`, else a temporary one.

    With a `port`, the server of last resort is a full one, with scheduler and UI. A new server
    boots while the caller imports: call `wait_until_ready` before using it.
    """
    set_environment(home)
    with ExitStack() as stack:
        if given := os.environ.get("PREFECT_API_URL"):
            if fault := _fault_of(given):
                raise GregasError(
                    f"No Prefect server answers at PREFECT_API_URL ({_shown(given)}): {fault}. "
                    "Start that server, or unset the variable to use gregas's own."
                )
            server = Server(given)
        elif port is None and (served := served_url(home)) and not _fault_of(served):
            server = Server(served)
        else:
            server = stack.enter_context(_own_server(home, port))
        os.environ["PREFECT_API_URL"] = server.api_url
        yield server


def is_server_running(home: Home) -> bool:
    """Whether `prefect_server` would use a server that is there already."""
    return bool(os.environ.get("PREFECT_API_URL") or served_url(home))


@contextmanager
def sole_up(home: Home) -> Iterator[Path]:
    """Claim the home for one `gregas up`. Gives the file in which it tells its API's address."""
    set_environment(home)
    lock, address = _up_lock(home), _address_file(home)
    try:
        lock.acquire(timeout=1)  # `served_url` holds it for an instant.
    except Timeout:
        raise GregasError(f"`gregas up` is already running for {home.root}.") from None
    try:
        address.unlink(missing_ok=True)
        yield address
    finally:
        address.unlink(missing_ok=True)
        lock.release()


def served_url(home: Home) -> str | None:
    """The API of the home's `gregas up`. The lock tells a live address from a killed one's."""
    if not _address_file(home).exists():
        return None
    try:
        with _up_lock(home).acquire(blocking=False):
            return None
    except Timeout:
        address = _address_file(home)
        return address.read_text(encoding="utf-8") if address.exists() else None


def _up_lock(home: Home) -> FileLock:
    return FileLock(prefect_folder(home) / "up.lock")


def _address_file(home: Home) -> Path:
    return prefect_folder(home) / "api-url"


def _shown(url: str) -> str:
    """The address without any password in it."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _fault_of(api_url: str) -> str | None:
    """Why the address is no Prefect API. A refusal or a private certificate is Prefect's to meet,
    since only its client has the user's keys."""
    import httpx  # a tenth of a short command's time

    try:
        reply = httpx.get(f"{api_url.rstrip('/')}/health", timeout=30)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return None if "CERTIFICATE" in str(error) else str(error) or type(error).__name__
    if reply.status_code in (401, 403) or reply.text.strip() == "true":
        return None
    return f"HTTP {reply.status_code} that is not Prefect's health check; it should end in /api"


def _retention(home: Home) -> dict[str, str]:
    """Prefect's settings that delete old runs. A database that others may share is left alone."""
    days = read_settings(home).flows.history_days
    is_ours = Path(os.environ["PREFECT_HOME"]) == prefect_folder(home) and not any(
        name.startswith("PREFECT") and "_DATABASE_" in name for name in os.environ
    )
    if not (days and is_ours):
        return {}
    return {
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": f"P{days}D",
    }


@contextmanager
def _own_server(home: Home, port: int | None) -> Iterator[Server]:
    temporary = port is None
    log = prefect_folder(home) / "server.log"
    with suppress(OSError):  # absent, or on Windows open in another command
        if log.stat().st_size > _LARGEST_LOG_BYTES:
            log.replace(log.with_suffix(".old.log"))
    environment = _retention(home) | os.environ
    environment["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "WARNING"
    if temporary:
        environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        # Or the service that runs automations unpacks the UI, for an app of its own.
        environment["PREFECT_SERVER_UI_ENABLED"] = "false"
    arguments = [str(port or 0), "temporary" if temporary else "full"]
    with (
        log.open("ab") as errors,
        subprocess.Popen(
            # -P: files in the user's working folder must not shadow modules.
            [sys.executable, "-P", "-m", "gregas.flows.hosting.server_process", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
            errors="replace",
            env=environment,
            # Ctrl-C must miss the server: an interrupted run still reports its end there.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as process,
    ):
        assert process.stdin is not None
        try:
            answers = Answers(process, log)
            answer = answers.read()
            if not answer.isdigit():
                raise GregasError(
                    f"Port {port} on {HOST} is not available: {answer}. Choose another with "
                    "--port, or set PREFECT_API_URL if that is a Prefect server you want to use."
                )
            yield Server(f"http://{HOST}:{answer}/api", process, log, answers)
        finally:
            process.stdin.close()
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
