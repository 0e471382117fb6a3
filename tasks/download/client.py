"""Polite HTTP: a rate limit, time-outs, bounded retries, and failures that say what to do."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import httpx
import tenacity

from gregas.tasks.download.network import is_untrusted, proxy_for, trusted_authorities
from gregas.tasks.errors import GregasError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import MEGABYTE

BASE_URL_VARIABLE = "GREGAS_BASE_URL"
LONGEST_WAIT = 60.0
# What the bulletin service sends in place of a 404.
_EMPTY_ZIP = b"PK\x05\x06"
_HEAD_BYTES = 1024
_MOST_REDIRECTS = 5
_SOAP_HEADERS = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": '""'}

MOVED = "the service may have moved or changed: check its address under [download]"
TRY_LATER = "try again later"


class DownloadError(GregasError):
    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}; {advice}")
        self.cause, self.advice = cause, advice

    def about(self, name: str) -> Self:
        """The same failure, with the name of the file that it befell."""
        return type(self)(f"{name}: {self.cause}", self.advice)


class PassingError(DownloadError):
    """A failure worth another attempt, no sooner than `wait` seconds later."""

    def __init__(self, cause: str, advice: str = TRY_LATER, wait: float = 0.0) -> None:
        super().__init__(cause, advice)
        self.wait = wait


class HostDownError(DownloadError):
    """No connection can be made, so nothing else is asked of that host."""


class _NoConnectionError(PassingError, HostDownError):
    pass


class Client:
    """`traffic` is told the number of requests and of bytes, as they happen."""

    def __init__(
        self,
        settings: Settings,
        home_root: Path,
        traffic: Callable[[int, int], object] = lambda *_: None,
    ) -> None:
        self._traffic = traffic
        self._settings = download = settings.download
        self._max_megabytes = settings.limits.max_file_mb
        self._base = _base_url(download.base_url)
        self._next_request = 0.0
        self._hosts_down: dict[bytes, HostDownError] = {}
        self._trusted = trusted_authorities(download.ca_bundle, home_root)
        self._http_by_proxy: dict[str | None, httpx.Client] = {}
        self._http(self.address(download.cotahist_url))  # a bad proxy is told at once

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for http in self._http_by_proxy.values():
            http.close()

    def address(self, url: str) -> httpx.URL:
        """Where a request for `url` goes, once the base URL is applied."""
        try:
            given = httpx.URL(url)
            return httpx.URL(self._base + given.raw_path.decode()) if self._base else given
        except httpx.InvalidURL as error:
            raise DownloadError(f"not an address: {error}", "correct [download]") from error

    def get(
        self,
        url: str,
        target: Path,
        *,
        may_be_empty: bool = False,
        inspect: Callable[[Path], object] | None = None,
        soap: bytes | None = None,
    ) -> bool:
        """Write the reply to `target`. False means that the service has no such data.

        `inspect` may raise PassingError to have the request repeated. `soap` is an envelope to
        post. `inspect` judges its reply, since a fault may only mean that there is no data.
        """
        address = self.address(url)
        if address.netloc in self._hosts_down:
            raise self._hosts_down[address.netloc]

        def attempt() -> bool:
            is_found = self._receive(address, target, soap)
            has_data = is_found and (soap is not None or _holds_data(target, may_be_empty))
            if has_data and inspect:
                inspect(target)
            return has_data

        try:
            return tenacity.Retrying(
                retry=tenacity.retry_if_exception_type(PassingError),
                stop=tenacity.stop_after_attempt(self._settings.retries + 1),
                wait=self._back_off,
                reraise=True,
            )(attempt)
        except HostDownError as error:
            self._hosts_down[address.netloc] = error
            raise

    def _http(self, address: httpx.URL) -> httpx.Client:
        download = self._settings
        proxy = download.proxy or proxy_for(address)
        if proxy not in self._http_by_proxy:
            try:
                self._http_by_proxy[proxy] = httpx.Client(
                    verify=self._trusted,
                    proxy=proxy,
                    trust_env=False,
                    headers={"User-Agent": download.user_agent},
                    timeout=httpx.Timeout(download.read_timeout, connect=download.connect_timeout),
                )
            except (ValueError, ImportError, httpx.InvalidURL) as error:
                # The library's own message would show the proxy's password.
                raise GregasError(
                    "download.proxy, a *_PROXY variable or the system's proxy is not the address "
                    "of an HTTP proxy"
                ) from error
        return self._http_by_proxy[proxy]

    def _back_off(self, state: tenacity.RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        doubled = tenacity.wait_exponential(self._settings.retry_wait)(state)
        return min(max(doubled, getattr(error, "wait", 0.0)), LONGEST_WAIT)

    def _receive(
        self, address: httpx.URL, target: Path, soap: bytes | None, redirects: int = 0
    ) -> bool:
        time.sleep(max(self._next_request - time.monotonic(), 0))
        self._next_request = time.monotonic() + 1 / self._settings.requests_per_second
        self._traffic(1, 0)
        method, headers = ("POST", _SOAP_HEADERS) if soap else ("GET", None)
        http = self._http(address)
        try:
            with http.stream(method, address, content=soap, headers=headers) as response:
                if response.status_code == httpx.codes.NOT_FOUND:
                    return False
                onward = response.next_request
                if onward and redirects < _MOST_REDIRECTS and _is_same_host(address, onward.url):
                    return self._receive(onward.url, target, soap, redirects + 1)
                if not (soap and response.status_code == httpx.codes.INTERNAL_SERVER_ERROR):
                    _check_status(response)
                with target.open("wb") as file:
                    for chunk in response.iter_bytes():
                        self._traffic(0, file.write(chunk))
                        if file.tell() > self._max_megabytes * MEGABYTE:
                            raise DownloadError(
                                f"the reply is over {self._max_megabytes:g} MB",
                                "raise limits.max_file_mb if that is expected",
                            )
        except httpx.HTTPError as error:
            raise _explain(error, address.host) from error
        return True


def _base_url(setting: str | None) -> str:
    base = os.environ.get(BASE_URL_VARIABLE) or setting or ""
    if base and not base.startswith(("http://", "https://")):
        raise GregasError(f"{BASE_URL_VARIABLE} must start with http:// or https://, not {base!r}")
    return base.rstrip("/")


def _is_same_host(address: httpx.URL, onward: httpx.URL) -> bool:
    """A redirect may move to HTTPS, but never away from it."""
    return onward.netloc == address.netloc and onward.scheme in (address.scheme, "https")


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status == httpx.codes.OK:
        return
    if response.is_redirect:
        place = response.headers.get("Location", "")
        raise DownloadError(f"HTTP {status}, a redirect to {place!r:.200}", MOVED)
    if status == httpx.codes.TOO_MANY_REQUESTS:
        asked = response.headers.get("Retry-After", "")
        wait = float(asked) if asked.isdecimal() else 0.0
        raise PassingError(f"HTTP {status}", "lower download.requests_per_second", wait)
    if response.is_server_error or status == httpx.codes.REQUEST_TIMEOUT:
        raise PassingError(f"HTTP {status}")
    if status == httpx.codes.PROXY_AUTHENTICATION_REQUIRED:
        raise HostDownError(f"HTTP {status}", "put the user and password in download.proxy")
    if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        raise DownloadError(
            f"HTTP {status}", "check download.user_agent and that your network allows this host"
        )
    raise DownloadError(f"HTTP {status}", MOVED)


def _holds_data(path: Path, may_be_empty: bool) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf").strip()
    if not head and not may_be_empty:
        raise PassingError("an empty reply")
    if head.startswith(b"<"):  # every service answers with a zip, JSON or text
        raise PassingError("an HTML page in place of data", f"{TRY_LATER}; if it lasts, {MOVED}")
    return bool(head) and not head.startswith(_EMPTY_ZIP)


def _explain(error: httpx.HTTPError, host: str) -> DownloadError:
    if is_untrusted(error):
        return HostDownError(
            f"the TLS certificate of {host} is not trusted ({error})",
            "if your network inspects TLS, set download.ca_bundle to its authority's PEM file",
        )
    if isinstance(error, httpx.ProxyError) and str(error).startswith("407"):
        return HostDownError(
            "the proxy wants a login", "put the user and password in download.proxy"
        )
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
        return _NoConnectionError(
            f"cannot connect to {host} ({error})",
            "the host may be down or gone. If no host answers, check the network and "
            "download.proxy, or run with --offline",
        )
    if isinstance(error, httpx.TimeoutException):
        return PassingError("timed out", f"{TRY_LATER}, or raise download.read_timeout")
    return PassingError(f"the reply was cut short or garbled ({error})")
