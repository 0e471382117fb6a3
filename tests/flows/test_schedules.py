"""prefect.yaml, and the dates that scheduled runs work on."""

import datetime as dt
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gregas.flows import pipeline, steps
from gregas.flows.hosting import deployments
from gregas.tasks.engine import catalog
from gregas.tasks.errors import GregasError
from tests.flows.harness import PATIENCE, ask, environment, write

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("moment", "day"),
    [
        ("2025-03-13T22:30-03:00", "2025-03-13"),
        ("2025-03-14T01:30+00:00", "2025-03-13"),
        ("2025-03-14T07:00-03:00", "2025-03-13"),
        ("2025-03-14T20:59+00:00", "2025-03-13"),
        ("2025-03-14T21:00+00:00", "2025-03-14"),
    ],
)
def test_a_run_covers_the_last_day_closed_in_sao_paulo(moment, day):
    assert steps.last_closed_day(dt.datetime.fromisoformat(moment)).isoformat() == day


def test_prefect_deploy_all_works_from_the_repository_root(api, api_url, tmp_path):
    variables = environment(
        PREFECT_API_URL=api_url, PREFECT_HOME=str(tmp_path), DO_NOT_TRACK="1", CI="1"
    )
    if not api.call("POST", "/work_pools/filter"):
        template = deployments.ProcessWorker.get_default_base_job_template()
        api.call("POST", "/work_pools/", name="gregas", type="process", base_job_template=template)
    words = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
    subprocess.run(words, cwd=ROOT, env=variables, check=True, timeout=PATIENCE)
    found = api.deployments()
    assert set(found) == {"daily", "monthly-garch-refit", "backfill"}
    schedules = [each["schedule"] for name in found for each in found[name]["schedules"]]
    assert [each["timezone"] for each in schedules] == ["America/Sao_Paulo"] * 3
    form = found["backfill"]["parameter_openapi_schema"]["properties"]
    assert (form["start"]["format"], form["end"]["format"]) == ("date", "date")
    assert set(form["stages"]["items"]["enum"]) == set(catalog.stages())
    assert (ROOT / "prefect.yaml").read_text() == deployments.PACKAGED.read_text()


@pytest.mark.parametrize("text", ["deployments: [", "", "deployments:\n- name: daily"])
def test_a_homes_own_prefect_yaml_is_used_and_checked(home, text):
    assert deployments.deployments_file(home) == deployments.PACKAGED
    own = write(home.root / "prefect.yaml", text)
    with pytest.raises(GregasError, match=str(own)):
        deployments.work_pool_of(deployments.deployments_file(home))


def test_the_refit_fits_its_scheduled_month_or_says_why_not(api, home, market, monkeypatch):
    def refit(time):
        monkeypatch.setattr(steps, "scheduled_time", lambda: dt.datetime.fromisoformat(time))
        return pipeline.refit_garch(str(home.root), return_state=True)

    assert refit("2025-03-01T08:00-03:00").is_completed()
    fits = ask(
        home, "SELECT fit_date::VARCHAR, count(*) FROM garch_fits WHERE is_selected GROUP BY 1"
    )
    assert fits == [("2025-03-05", 2)]  # after Carnival
    assert ask(home, "SELECT count(*) FROM option_analytics") == [(0,)]
    state = refit("2025-04-01T08:00-03:00")
    assert state.is_failed()
    assert "no GARCH fit for 2025-04" in state.message


def test_a_backfill_with_its_dates_reversed_fails_plainly(api_url, home):
    dates = dt.date(2025, 3, 2), dt.date(2025, 3, 1)
    state = pipeline.backfill(*dates, offline=True, home=str(home.root), return_state=True)
    assert state.is_failed()
    assert state.message == "The first date, 2025-03-02, is after the last, 2025-03-01."


@pytest.mark.parametrize("is_from_schedule", [True, False])
def test_only_a_schedules_own_late_run_catches_up_to_today(monkeypatch, is_from_schedule):
    context = SimpleNamespace(flow_run=SimpleNamespace(auto_scheduled=is_from_schedule))
    monkeypatch.setattr("prefect.context.FlowRunContext.get", lambda: context)
    meant = dt.datetime.fromisoformat("2025-03-13T22:30:00-03:00")
    monkeypatch.setattr(steps, "scheduled_time", lambda: meant)
    days_behind = (dt.date.today() - steps.last_day_wanted()).days
    assert days_behind <= 2 if is_from_schedule else steps.last_day_wanted() == meant.date()
