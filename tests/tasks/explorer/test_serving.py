"""`gregas explore` as a user runs it."""

import asyncio
import re
import shutil
import signal
import socket
import zipfile

import psutil
import pytest

from gregas.flows.cli.entry import main
from gregas.flows.hosting.explorer_process import explorer
from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.server import local_only
from tests.flows.harness import PATIENCE, started

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")
def test_from_the_market_to_a_payoff_in_a_browser(client, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    words = ["-m", "gregas.flows.cli", "--home", client.home.root, "explore", "--port", 0]
    with started(words, tmp_path / "log") as server, playwright.sync_playwright() as driver:
        url, outside = server.wait_for(r"http://\S+")[0], []
        page = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda it: not it.startswith(url), lambda it: (outside.append(it), it.abort()))

        def click_second_row():
            page.wait_for_selector('[data-test-script-state="notRunning"]')
            page.locator("canvas td").first.wait_for(state="attached")
            page.get_by_test_id("stDataFrame").first.click(position={"x": 40, "y": 80}, delay=50)

        page.goto(f"{url}/?lang=pt")
        page.get_by_text("2 de 2 ativos").wait_for()
        click_second_row()
        page.get_by_text("simular a opção").wait_for()
        name = client.market().underlyings()["underlying"][1]
        assert f"name={name}" in page.url
        click_second_row()
        page.get_by_text("Perda máxima").wait_for()
        page.get_by_placeholder("PETR4=1000").fill(f"{name} -300")
        page.keyboard.press("Enter")
        page.wait_for_url(re.compile("-300"))
        page.reload()
        page.locator(".tile.bad", has_text="Perda máxima").get_by_text("sem limite").wait_for()
        page.locator(".vega-embed .marks").wait_for()
        page.locator("input[type=file]").set_input_files(
            {"name": "book.csv", "mimeType": "text/csv", "buffer": b"nothing,useful\n1,2\n"}
        )
        page.locator(".notice.bad", has_text="book.csv").wait_for()
        page.locator("input[type=file]").set_input_files(
            {"name": "b.csv", "mimeType": "text/csv", "buffer": b"ticker,quantity\nBBBB4,700\n"}
        )
        page.wait_for_url(re.compile("book=BBBB4"))
        page.reload()
        page.get_by_text("como o endereço a guardou").wait_for()
        page.get_by_role("link", name="Carteira").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Baixar a planilha").click()
        assert "xl/workbook.xml" in zipfile.ZipFile(download.value.path()).namelist()
        assert not outside

        (child,) = psutil.Process(server.popen.pid).children()
        assert {each.laddr.ip for each in child.net_connections()} == {"127.0.0.1"}
        assert server.end(signal.SIGINT) == 0
        assert not server.survivors()
        assert "Traceback" not in server.output


def test_a_busy_port_and_an_empty_home_are_named(client, tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(GregasError, match=f"Port {port} on"), explorer(client.home, port):
            pass
    assert main(["--home", str(tmp_path), "explore"]) == 1
    assert str(tmp_path) in capsys.readouterr().err


@pytest.mark.parametrize(
    ("headers", "is_served"),
    [
        ({b"host": b"127.0.0.1:8501"}, True),
        ({b"host": b"localhost:9000", b"origin": b"http://localhost:9000"}, True),
        ({b"host": b"127.0.0.1:8501", b"origin": b"http://other.invalid"}, False),
        ({b"host": b"other.invalid:8501"}, False),
        ({}, False),
    ],
)
def test_only_its_own_pages_are_answered(headers, is_served):
    events = []

    async def inner(scope, receive, send):
        events.append("served")

    async def send(message):
        events.append(message["type"])

    asyncio.run(local_only(inner)({"type": "websocket", "headers": headers.items()}, None, send))
    assert events == ["served" if is_served else "websocket.close"]
