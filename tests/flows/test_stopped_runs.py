"""What Prefect shows of a run that is stopped, and what the runs after it do."""

import datetime as dt

import pytest

from gregas.flows import pipeline
from gregas.flows.hosting.orphans import close_dead_runs
from gregas.tasks.engine import catalog, runner
from tests.flows.harness import PRICES, ask, command, eventually, write
from tests.support.b3_server import Reply

COMPUTED = "SELECT DISTINCT day(date) FROM option_analytics ORDER BY 1"


def days(first, last):
    return "--from", f"2025-03-{first:02}", "--to", f"2025-03-{last:02}"


def test_a_killed_run_has_told_of_its_refusal_and_the_next_run_closes_it(
    gregas, home, api, b3, tmp_path
):
    b3.configure(home, sources=["cotahist"], estimation_sessions=0, inbox_settle_seconds=0)
    b3.fail("COTAHIST", Reply(delay=600))
    write(home.inbox / "notes.csv", "nothing,to\nsee,here\n")
    with command(home, "run", *days(5, 6), PREFECT_API_URL=api.url) as process:
        eventually(lambda: b3.requests, "the download")
        run = api.last_run(home)
        assert run["name"] == "run-2025-03-05-to-2025-03-06"
        assert "notes.csv" in api.event("gregas.file.refused", run)["payload"]["message"]

        def is_downloading():
            found = api.call("POST", "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
            return ("download COTAHIST", "Running") in {(t["name"], t["state_name"]) for t in found}

        eventually(is_downloading, "the task")
        close_dead_runs(home)
        assert api.last_run(home)["state_name"] == "Running"  # It is alive.
        process.end(9)

    assert gregas("load", write(tmp_path / "prices.csv", PRICES))[0] == 0
    assert api.last_run(home)["name"].startswith("load-20")
    closed = api.finished(run["id"])
    assert (closed["state_name"], "killed" in closed["state"]["message"]) == ("Crashed", True)
    assert api.tasks(run, "download COTAHIST")["download COTAHIST"]["state_name"] == "Crashed"
    wanted = {
        "event": {"name": ["prefect.flow-run.Crashed"]},
        "resource": {"id": [f"prefect.flow-run.{run['id']}"]},
    }
    eventually(lambda: api.call("POST", "/events/filter", filter=wanted)["events"], "the event")


def test_a_stopped_backfill_stays_out_of_a_small_one_and_the_daily_run_resumes_it(
    gregas, home, api, market, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    others = [name for name in catalog.stages() if name != "analytics"]
    write(home.settings_file, f"[run]\nskip_stages = {others}")
    run = ("run", "--offline")
    with monkeypatch.context() as patch:
        patch.setattr(runner, "run_stage", interrupt)
        assert gregas(*run, *days(5, 12))[0] == 130
    stopped = api.last_run(home)
    assert api.tasks(stopped, "analytics")["analytics"]["state_name"] == "Crashed"

    _, out, _ = gregas(*run, *days(12, 13))
    assert "2025-03-05 to 2025-03-12 was stopped halfway, and this one leaves it" in out
    assert ask(home, COMPUTED) == [(12,), (13,)]

    _, out, _ = gregas(*run, "--to", "2025-03-13")
    assert "2025-03-05 to 2025-03-12 was stopped halfway, and this one resumes it" in out
    assert ask(home, COMPUTED) == [(day,) for day in (5, 6, 7, 10, 11, 12, 13)]
    assert "halfway" not in gregas(*run, *days(14, 14))[1]


@pytest.mark.parametrize(
    ("start", "names", "told"),
    [
        (dt.date(2025, 3, 5), ["ibov"], "Unknown underlying 'ibov'. Nearest: IBOV"),
        (dt.date(2025, 3, 5), ["ZZAA3, IBOV"], "by itself"),
        (dt.date(2025, 3, 5), ["ZZAB3"], "Unknown underlying 'ZZAB3'. Nearest: ZZAA3"),
        (dt.date(2125, 3, 5), [], "2125-03-05, is in the future"),
    ],
)
def test_a_mistake_in_the_form_is_told_before_any_download(
    api, home, b3, market, start, names, told
):
    end = start + dt.timedelta(days=1)
    state = pipeline.backfill(start, end, names, home=str(home.root), return_state=True)
    assert (state.is_failed(), b3.requests) == (True, [])
    assert told in state.message
