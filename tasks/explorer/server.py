"""The explorer as an ASGI application that answers only its own machine's pages."""

from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from streamlit.web.bootstrap import load_config_options

from gregas.tasks.api import Client
from gregas.tasks.home import Home

Application = Callable[[Any, Any, Any], Awaitable[None]]

_OWN_NAMES = ("127.0.0.1", "localhost")
# These overrule a user's own Streamlit settings.
_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "logger.level": "warning",
    "runner.postScriptGC": False,
    "server.baseUrlPath": "",
    "server.enableAgentApi": False,
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "server.maxUploadSize": 50,
    "theme.base": "light",
    "theme.baseFontSize": 15,
    "theme.font": "sans-serif",
    "theme.primaryColor": "#1f5fa8",
}


def application(home: Home) -> Application:
    client = Client(home)

    def page() -> None:
        from gregas.tasks.explorer.app import show  # An explorer that nobody opens stays small.

        show(client)

    load_config_options(_OPTIONS)
    return local_only(st.App(page))


def local_only(inner: Application) -> Application:
    """Refuse a request that names another host, or that another site's page has made.

    Such a page could otherwise read the books, and Streamlit would look up this machine's public
    address on the internet to judge it.
    """

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or _is_local(dict(scope["headers"])):
            await inner(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": b"Open it as 127.0.0.1."})

    return guarded


def _is_local(headers: dict[bytes, bytes]) -> bool:
    host = headers.get(b"host", b"")
    try:
        is_own_name = urlsplit(f"//{host.decode()}").hostname in _OWN_NAMES
    except ValueError:
        return False
    return is_own_name and headers.get(b"origin") in (None, b"http://" + host)
