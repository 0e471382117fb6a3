"""Which proxy a request goes through, and which authorities' certificates are trusted."""

import ssl
import urllib.request
from pathlib import Path

import certifi
import httpx
import truststore

from gregas.tasks.errors import GregasError

# Of these pairs of functions in urllib, Windows has the first and macOS the second.
_SYSTEMS = ("registry", "macosx_sysconf")


def proxy_for(address: httpx.URL) -> str | None:
    """The proxy of the environment's variables or, if they name none, of the system's settings.

    urllib and httpx ignore the system's as soon as NO_PROXY is set, which a run always does, to
    reach its own Prefect server.
    """
    proxies, host = urllib.request.getproxies_environment(), address.netloc.decode()
    if urllib.request.proxy_bypass_environment(host, proxies):  # type: ignore[attr-defined]
        return None
    if proxies.keys() <= {"no"}:
        proxies = _system_proxies(host)
    proxy = proxies.get(address.scheme) or proxies.get("all")
    return proxy if not proxy or "://" in proxy else f"http://{proxy}"


def _system_proxies(host: str) -> dict[str, str]:
    for system in _SYSTEMS:
        if read := getattr(urllib.request, f"getproxies_{system}", None):
            is_direct = getattr(urllib.request, f"proxy_bypass_{system}", lambda _: False)
            return {} if is_direct(host) else read()
    return {}


def trusted_authorities(bundle: Path | None, home_root: Path) -> ssl.SSLContext:
    """The system's, where a company installs its own; the usual public ones; and the bundle's."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    if bundle:
        path = home_root / bundle.expanduser()
        try:
            content = path.read_bytes()
            if b"-----BEGIN" in content:
                context.load_verify_locations(path)
            else:  # Windows exports a certificate as DER unless told otherwise
                context.load_verify_locations(cadata=content)
        except (OSError, ValueError) as error:
            raise GregasError(f"download.ca_bundle: cannot use {path}: {error}") from error
    return context


def is_untrusted(error: BaseException | None) -> bool:
    """By type, since Windows and macOS word it in their own ways, and in the user's language."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
