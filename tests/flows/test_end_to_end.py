"""`gregas up` with B3 on loopback: a scheduled run, then a backfill from the real UI.

The backfill meets a bad file, so it fails and publishes the rest.

Set GREGAS_SCREENSHOTS to a folder to keep pictures of the pages.
"""

import datetime as dt
import os
import re
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from tests.flows.harness import PATIENCE, Api, ask, command, eventually, started, write

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")

QUIET_BROWSER = [
    "--disable-gpu",
    "--force-prefers-reduced-motion",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PROMPT_PREFECT = {
    "PREFECT_WORKER_QUERY_SECONDS": "1",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2",
}
SQL_CLIENT = """
import sys, time, duckdb
connection = duckdb.connect(sys.argv[1])
print("attached", connection.sql("SELECT count(*) FROM loads").fetchall(), flush=True)
time.sleep(3600)
"""
TESTED = """
    SELECT min(first_date)::VARCHAR, max(last_date)::VARCHAR, sum(observations) FROM var_backtests
    WHERE scope = 'options' AND breakdown = 'total' AND method = 'delta_gamma'
        AND vol_source = 'garch' AND side = 'long' AND confidence = 0.99
"""
COMPUTED = "SELECT min(date)::VARCHAR, max(date)::VARCHAR FROM option_var"


@contextmanager
def browser_page(ui_url):
    def only_our_server(route):
        url = route.request.url
        # The server would fetch Prefect's catalogue of integrations from GitHub.
        is_ours = url.startswith(f"{ui_url}/") and "/api/collections/" not in url
        # With no graphics card the graph takes a core to draw; test_truth checks its edges.
        is_wanted = not re.search("/api/.*/graph", url) or "GREGAS_SCREENSHOTS" in os.environ
        route.continue_() if is_ours and is_wanted else route.abort()

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET_BROWSER)
        # West of Greenwich, where a date picker that goes through UTC would be a day off.
        page = browser.new_page(
            viewport={"width": 1400, "height": 1200},
            timezone_id="America/Sao_Paulo",
            service_workers="block",
        )
        page.set_default_timeout(PATIENCE * 1000 / 4)
        page.route("**/*", only_our_server)
        try:
            page.goto(ui_url)
            yield page
        finally:
            photograph(page, "last")
            browser.close()


def photograph(page, name):
    if folder := os.environ.get("GREGAS_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", animations="disabled")


def submit_backfill(page, start, end):
    """Fill in the form, and return the new run's id."""
    page.get_by_role("link", name="Deployments").first.click()
    link = page.get_by_role("link", name="backfill", exact=True)
    link.wait_for()
    photograph(page, "deployments")
    link.click()
    page.wait_for_url("**/deployments/deployment/**")
    page.get_by_role("button", name="Run").first.click()
    page.get_by_text("Custom run").click()
    for name, date in (("start", start), ("end", end)):
        page.get_by_role("button", name=name, exact=True).click()
        box = page.get_by_placeholder("yyyy-MM-dd")
        box.fill(date)
        box.press("Enter")
        page.keyboard.press("Escape")
        box.wait_for(state="detached")
    page.get_by_role("button", name="Select stages").click()
    page.get_by_role("option", name="garch_fits").wait_for()
    photograph(page, "form")
    page.keyboard.press("Escape")
    with page.expect_response("**/create_flow_run") as reply:
        page.get_by_role("button", name="Submit").click()
    return reply.value.json()["id"]


def check_and_pause_schedules(api):
    def upcoming():
        runs = api.runs(flow_runs={"state": {"type": {"any_": ["SCHEDULED"]}}})
        times = (dt.datetime.fromisoformat(run["expected_start_time"]) for run in runs)
        return {f"{time.astimezone(ZoneInfo('America/Sao_Paulo')):%H:%M}" for time in times}

    eventually(lambda: upcoming() == {"22:30", "07:00", "08:00"}, "the scheduler")
    for deployment in api.deployments().values():  # Today's real runs must stay out of the test.
        api.call("POST", f"/deployments/{deployment['id']}/pause_deployment")


def test_a_scheduled_run_and_a_backfill_from_the_ui_fill_the_backtests(home, b3, tmp_path):
    b3.configure(home, first_run_days=3, inbox_settle_seconds=0)
    with home.settings_file.open("a") as file:
        file.write("[run]\nstart = 2025-03-10\n")

    with command(home, "up", "--port", 0, log="up.log", **PROMPT_PREFECT) as up:
        ui_url = up.wait_for(r"Prefect UI: +(http://127\.0\.0\.1:\d+)\n")[1]
        api = Api(f"{ui_url}/api")
        check_and_pause_schedules(api)

        with command(home, "up", "--port", 0) as second:
            assert second.end() == 1
            assert "already running" in second.output
        other = write(tmp_path / "other.csv", "date,ticker,close\n2025-03-10,ZZZZ3,10\n")
        with command(home, "load", other) as load:
            assert load.end() == 0, load.output
        assert api.last_run(home)["state_name"] == "Completed"

        with started(["-c", SQL_CLIENT, home.published], tmp_path / "client.log") as client:
            client.wait_for("attached")

            # Long overdue. B3 has later sessions by now, which this run must leave alone.
            run = api.finished(api.schedule("daily", "2025-03-13T22:30:00-03:00")["id"])
            assert (run["name"], run["state_name"]) == ("daily-2025-03-13", "Completed"), up.output
            assert ask(home, COMPUTED) == [("2025-03-10", "2025-03-13")]
            ((_, _, observations),) = ask(home, TESTED)
            assert observations > 0
            assert "2025-03-13" in home.report.read_text(encoding="utf-8")
            artifacts = api.artifacts(run)
            assert sum(row["stored"] for row in artifacts["gregas-rows-loaded"]) > 100
            assert artifacts["gregas-validations"][0]["rows_checked"] > 0
            assert {row["method"] for row in artifacts["gregas-var-breaches"]} >= {"delta"}

            write(home.inbox / "notes.csv", "nothing,to\nsee,here\n")
            with browser_page(ui_url) as page:
                run_id = submit_backfill(page, "2025-03-05", "2025-03-17")
                page.goto("about:blank")  # An open page polls, and slows the run.
                run = api.finished(run_id)
                assert run["name"] == "backfill-2025-03-05-to-2025-03-17"
                (problem,) = run["state"]["message"].splitlines()
                assert (run["state_name"], "notes.csv was refused" in problem) == ("Failed", True)
                page.goto(f"{ui_url}/v2/runs/flow-run/{run_id}")
                page.get_by_text(re.compile("computed +analytics")).wait_for()
                photograph(page, "run")
                page.get_by_role("tab", name="Artifacts").click()
                page.get_by_text("gregas-var-breaches").first.click()
                page.get_by_role("cell", name="delta_gamma_theta").first.wait_for()
                photograph(page, "breaches")

                task = api.tasks(run)["load the inbox"]
                page.goto(f"{ui_url}/v2/runs/task-run/{task['id']}")
                page.get_by_text("Failed", exact=True).first.wait_for()
                page.get_by_text(re.compile("notes.csv was refused")).first.wait_for()
                photograph(page, "refused")

            assert ask(home, COMPUTED) == [("2025-03-05", "2025-03-17")]
            ((first, _, more),) = ask(home, TESTED)
            assert first == "2025-03-05"
            assert more > observations
            assert client.popen.poll() is None

        assert up.end(signal.SIGTERM) == 0
        assert up.family
        assert not up.survivors()
    assert "Traceback" not in up.output
