"""Windows' proxy settings, certificate store and file locks, simulated on loopback."""

import datetime as dt
import shutil
import ssl
import urllib.request

import httpx
import pytest
import truststore

from gregas.tasks._released_functions import update_sources
from gregas.tasks.download import client
from gregas.tasks.download.client import Client, HostDownError
from gregas.tasks.download.feeds import Feeds
from gregas.tasks.download.network import proxy_for
from gregas.tasks.settings import Settings
from gregas.tasks.settings.reading import read_settings
from tests.support.b3_server import B3Server, make_certificate

DAY = dt.date(2025, 3, 14)


def fetch(server, folder, **changes):
    settings = Settings(download=server.settings(**changes))
    with Client(settings, folder) as opened:
        return Feeds(opened, settings, folder).taxa_swap(DAY)


@pytest.fixture
def registry(monkeypatch):
    def set_up(proxy, direct=()):
        proxies = dict.fromkeys(("http", "https"), proxy)
        monkeypatch.setattr(urllib.request, "getproxies_registry", lambda: proxies, raising=False)
        is_direct = direct.__contains__
        monkeypatch.setattr(urllib.request, "proxy_bypass_registry", is_direct, raising=False)

    return set_up


def test_the_systems_proxy_is_used_although_no_proxy_is_set(
    server, tmp_path, registry, monkeypatch
):
    monkeypatch.setenv("NO_PROXY", "prefect.invalid")
    with B3Server() as proxy:
        registry(proxy.url)
        assert fetch(server, tmp_path).rows > 0
    assert (proxy.requests, server.requests) == (["TS250314.ex_"], [])


def test_variables_come_before_the_system_and_both_lists_of_exceptions_hold(registry, monkeypatch):
    def proxies():
        return [proxy_for(httpx.URL(f"https://{host}.invalid/x")) for host in "abc"]

    registry("system.invalid:80", direct=["b.invalid"])
    monkeypatch.setenv("NO_PROXY", "c.invalid,127.0.0.1")
    assert proxies() == ["http://system.invalid:80", None, None]
    monkeypatch.setenv("HTTPS_PROXY", "http://mine.invalid")
    assert proxies() == ["http://mine.invalid", "http://mine.invalid", None]


def test_an_authority_is_trusted_from_the_systems_store_or_as_windows_exports_it(
    tmp_path, monkeypatch
):
    with B3Server(certificate=make_certificate(tmp_path, "IP:127.0.0.1")) as secure:
        with pytest.raises(HostDownError, match="not trusted"):
            fetch(secure, tmp_path)
        authority = tmp_path / "authority.pem"
        (tmp_path / "root.cer").write_bytes(ssl.PEM_cert_to_DER_cert(authority.read_text()))
        assert fetch(secure, tmp_path, ca_bundle="root.cer").rows > 0
        # Here truststore's system store is OpenSSL's, which this variable moves.
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        assert fetch(secure, tmp_path).rows > 0
    assert isinstance(client.trusted_authorities(None, tmp_path), truststore.SSLContext)


def test_a_refusal_in_windows_own_words_is_still_told_as_one(server, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise httpx.ConnectError("cadeia") from ssl.SSLCertVerificationError("cadeia não confiável")

    monkeypatch.setattr(httpx.Client, "stream", refuse)
    with pytest.raises(HostDownError, match="not trusted"):
        fetch(server, tmp_path)


def test_a_scanner_and_explorers_own_files_stop_no_download(server, warehouse, monkeypatch):
    home, held, move = warehouse.home, [True, True], shutil.move

    def move_once_free(source, target):
        if held and held.pop():
            raise PermissionError(32, "The file is being used by another process")
        return move(source, target)

    monkeypatch.setattr(shutil, "move", move_once_free)
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)  # staging cannot be emptied
    server.configure(home, sources=["taxa_swap"], estimation_sessions=0)
    warehouse.settings = read_settings(home)
    assert len(update_sources(warehouse, DAY, DAY).loads) == 1
    [folder] = home.raw.iterdir()
    (folder / "desktop.ini").write_text("[.ShellClassInfo]")
    report = update_sources(warehouse, DAY, DAY)
    assert (report.loads, report.problems, held) == ([], [], [])
