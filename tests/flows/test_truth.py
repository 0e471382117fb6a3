"""What Prefect shows of a run that goes wrong."""

import dataclasses
import datetime as dt

import pytest

from gregas.tasks import compute
from gregas.tasks.engine import catalog
from gregas.tasks.engine.planner import Request
from tests.flows.harness import PRICES, ask, write

DAYS = ("run", "--offline", "--from", "2025-03-13", "--to", "2025-03-14")


@pytest.fixture
def sabotage(monkeypatch):
    """Puts `change(results, batch)` after a stage's calculation."""

    def replace(name, change):
        stage = catalog.stages()[name]
        faulty = dataclasses.replace(
            stage, compute=lambda *given: change(stage.compute(*given), given[1])
        )
        monkeypatch.setitem(catalog._exported("STAGES"), name, faulty)

    return replace


def test_what_failed_is_red_with_its_cause_and_the_rest_is_published(
    gregas, home, api, market, sabotage
):
    def fail_for_the_index(results, batch):
        if "IBOV" in batch.keys:
            raise ZeroDivisionError("planted")
        return results

    sabotage("analytics", fail_for_the_index)
    write(home.settings_file, "[download]\ninbox_settle_seconds = 0")
    write(home.inbox / "notes.csv", "nothing,to\nsee,here\n")
    status, _, err = gregas(*DAYS, "--stage", "published_var")
    assert status == 1
    assert "gregas: analytics failed for IBOV: ZeroDivisionError: planted" in err
    ((computed,),) = ask(home, "SELECT DISTINCT underlying FROM option_analytics")
    assert computed != "IBOV"
    assert ask(home, "SELECT DISTINCT underlying FROM var_backtests") == [(computed,)]

    run = api.last_run(home)
    assert "IBOV" in api.event("gregas.calculation.failed", run)["payload"]["message"]
    tasks = api.tasks(run)
    red = {
        name: it["state"]["message"] for name, it in tasks.items() if it["state_name"] == "Failed"
    }
    assert set(red) == {"load the inbox", "analytics", "var_sample", "published_var"}
    assert "notes.csv was refused" in red["load the inbox"]
    assert red["analytics"] == "analytics failed for IBOV: ZeroDivisionError: planted"
    assert red["var_sample"] == "var_sample failed for IBOV: an earlier stage failed"
    assert {tasks[name]["state_name"] for name in tasks.keys() - red} == {"Completed"}

    logs = api.logs(run)
    (traceback,) = [each for each in logs if "Traceback" in each["message"]]
    assert traceback["task_run_id"] == tasks["analytics"]["id"]
    assert "in fail_for_the_index" in traceback["message"]
    of_tasks = "\n".join(each["message"] for each in logs if each["task_run_id"])
    assert "in state" not in of_tasks
    assert "NoneType: None" not in of_tasks

    names = {each["id"]: name for name, each in tasks.items()}
    follows = {
        name: {names[link["id"]] for links in each["task_inputs"].values() for link in links}
        for name, each in tasks.items()
    }
    assert follows["analytics"] == follows["garch_fits"] == {"plan"}
    assert follows["garch_vols"] == {"garch_fits"}
    assert follows["var_sample"] == {"analytics", "garch_vols"}
    summaries = {name for name in tasks if name.endswith("(summary)")}
    assert any("published_var" in follows[name] for name in summaries)
    assert follows["check the results"] == summaries
    assert follows["publish"] == {"check the results"}


def test_a_stage_that_stops_halfway_holds_back_only_those_that_read_it(
    gregas, home, api, market, sabotage
):
    sabotage("garch_fits", lambda results, _: {"garch_fits": results["garch_fits"].drop("model")})
    status, _, err = gregas(*DAYS, "--stage", "var_sample")
    assert status == 1
    assert "gregas: garch_fits failed: ColumnNotFoundError" in err
    assert "gregas: var_sample was not computed: garch_vols did not finish." in err
    assert ask(home, "SELECT DISTINCT stage FROM internal.cells") == [("analytics",)]
    run = api.last_run(home)
    task = api.tasks(run)["garch_fits"]
    assert task["state_name"] == "Failed"
    assert "ColumnNotFoundError" in task["state"]["message"]
    own = [each["message"] for each in api.logs(run) if each["task_run_id"] == task["id"]]
    assert sum("Traceback" in message for message in own) == 1


def test_a_result_that_fails_a_check_flags_the_run_and_is_published(
    gregas, home, api, market, sabotage
):
    def negate(results, _):
        ((table, rows),) = results.items()
        return {table: rows.with_columns(-rows["delta__implied__long"])}

    sabotage("published_var", negate)
    write(
        home.expectations_file,
        '[[option_analytics]]\nexpectation = "ExpectColumnValuesToBeInSet"\ncolumn = "type"\n'
        'value_set = ["call"]\nreason = "it is a put"',
    )
    status, out, _ = gregas(*DAYS, "--underlying", "IBOV", "--stage", "published_var")
    assert status == 0
    told = "such as IBOV on 2025-03-14, delta VaR is negative: IBOV"
    assert told in out
    assert "such as IBOV on 2025-03-14, it is a put: IBOV" in out
    run = api.last_run(home)
    assert run["state_name"] == api.tasks(run)["check the results"]["state_name"] == "Flagged"
    assert told in api.event("gregas.validation.failed", run)["payload"]["message"]
    failed = [row for row in api.artifacts(run)["gregas-result-checks"] if row["rows_failed"]]
    negative = ask(home, "SELECT count(*) FROM option_var WHERE method = 'delta' AND var < 0")
    assert (failed[1]["check_name"], failed[1]["rows_failed"]) == (
        "delta_var_not_negative",
        negative[0][0],
    )
    assert "delta_var_not_negative" in gregas("status")[1]


def test_a_plan_that_crashes_still_lets_the_inbox_be_published(gregas, home, api, monkeypatch):
    monkeypatch.setattr("gregas.tasks.engine.planner.plan", lambda *_: 1 / 0)
    monkeypatch.setattr("gregas.tasks.ingest.Update", lambda *_, **__: {}["source"])
    write(home.settings_file, "[download]\ninbox_settle_seconds = 0")
    write(home.inbox / "mine.csv", PRICES)
    status, _, err = gregas("run")
    assert status == 1
    assert "gregas: plan the downloads failed: KeyError" in err
    assert "gregas: plan failed: ZeroDivisionError" in err
    assert ask(home, "SELECT count(*) FROM prices") == [(2,)]


def test_a_task_still_serves_in_a_flow_of_ones_own(api, home, market):
    from prefect import flow

    @flow
    def mine():
        retried = compute.check_dates.with_options(retries=1)(home, Request())
        return retried + compute.check_dates(home, Request(dt.date(2030, 1, 2)))

    (problem,) = mine().problems
    assert problem.startswith("There is nothing to compute on these dates")
