"""Each source's own gaps, and the failures that cost nothing. The market is synthetic."""

import datetime as dt

import polars as pl

from gregas.tasks import compute
from gregas.tasks.download import coverage
from gregas.tasks.download.update import Update
from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.engine.runner import calculate_here
from tests.support import b3_server as b3
from tests.support.warehouses import query, store

MON, TUE, WED, THU, FRI = (dt.date(2025, 3, day) for day in range(10, 15))
SATURDAY = dt.datetime(2025, 3, 15, 7)
CURVES = "SELECT DISTINCT date, curve FROM option_analytics WHERE curve NOT NULL"


def test_sessions_that_an_annual_file_brought_get_their_curves_or_name_the_stand_in(
    server, warehouse, update
):
    """Only the Friday before was asked for, and the annual file brought the week to Thursday."""
    before, sources = dt.date(2025, 3, 7), "cotahist price_report cdi"
    server.published_through = THU
    update(before, before, sources, settings={"annual_file_sessions": 1})
    plan(warehouse, Request(before, before, stages=["analytics"]))
    server.published_through = FRI
    server.fail("SPRD250311", b3.EMPTY_ZIP)

    report = update(None, sources=sources, settings={"recheck_sessions": 0})
    assert "there is no term curve for 2025-03-11" in "\n".join(report.notes)
    [work] = plan(warehouse, Request(stages=["analytics"]))
    findings = compute.run_stage.fn(warehouse.home, work, calculate_here)
    curves = dict.fromkeys((before, MON, WED, THU, FRI), "DI1") | {TUE: "CDI"}
    assert dict(query(warehouse, CURVES).rows()) == curves
    assert findings.doubts == [
        "The overnight CDI, for every term, stood in for DI1 settlements on 2025-03-11"
    ]


def test_a_first_run_fetches_the_curves_of_the_scenario_window(server, home, warehouse, update):
    window = server.sessions[-5:-1]
    server.sprd_from = window[1]
    settings = {"first_run_days": 0, "estimation_sessions": 10, "curve_sessions": len(window)}
    report = update(None, sources="price_report taxa_swap", settings=settings)
    assert (report.problems, report.warnings, report.notes) == ([], [], [])
    assert coverage.stored_days(warehouse, "curve_vertices", "DI1") == {*window[1:], FRI}
    assert coverage.stored_days(warehouse, "curve_vertices", "PRE") == {window[0]}
    assert not [name for name in server.requests if name.startswith("PR")]

    download = warehouse.settings.download.model_copy(
        update={
            "curve_sessions": None,
            "estimation_sessions": None,
            "earliest": dt.date(2000, 1, 3),
        }
    )
    warehouse.settings = warehouse.settings.model_copy(update={"download": download})
    costs = Update(warehouse, FRI, FRI, dry_run=True).costs
    asked = costs["price_report"].requests - 1 + costs["taxa_swap"].requests  # Friday's, again
    assert asked == warehouse.settings.scenarios.window - len(window)


def test_a_stored_day_that_cannot_be_checked_again_is_only_a_note(server, update):
    sources, settings = "cotahist index price_report", {"first_run_days": 0}
    update(None, sources=sources, settings=settings)
    server.fail("", b3.CLOUDFLARE_520)
    report = update(None, sources=sources, settings=settings)
    assert (report.problems, report.warnings) == ([], [])
    assert len(report.notes) == 3
    assert all("could not be checked" in note and "HTTP 520" in note for note in report.notes)
    assert "PR250314.zip" not in server.requests
    assert update(FRI, sources="cotahist", force=True).problems  # The user asked for it.


def test_the_index_is_awaited_on_a_years_first_evening(update):
    first = dt.date(2027, 1, 4)
    report = update(first, first, "index", now=dt.datetime(2027, 1, 4, 22, 30))
    assert (report.problems, report.of("index").pending) == ([], [first])


def test_the_dollar_and_bonds_arrive_once_and_anbima_prevails(server, warehouse, update):
    first = server.days[-7]
    report = update(first, sources="ptax bonds", now=SATURDAY)
    assert (report.problems, report.warnings, report.pending) == ([], [], [])
    assert "Tesouro Direto's morning prices stand in for ANBIMA's on 2025-03-06" in report.notes[0]
    dollars = query(warehouse, "SELECT date, close FROM prices WHERE ticker = 'PTAX' ORDER BY 1")
    assert dollars.rows() == [(day, b3.dollar(day)) for day in server.days[-7:]]
    kinds = query(
        warehouse,
        f"SELECT kind FROM bond_prices JOIN loads USING (load_id) WHERE date >= '{first}' "
        "ORDER BY date",
    )
    assert kinds["kind"].to_list() == ["tesouro_prices"] * 2 + ["anbima_bonds"] * 5
    update(first, sources="ptax bonds", now=SATURDAY)
    assert server.requests == []


def test_the_dollar_hides_no_missing_quotes_and_starts_no_computing(server, warehouse, update):
    settings = {"first_run_days": 0, "estimation_sessions": 10, "annual_file_sessions": 5}
    server.files["COTAHIST_A2025.ZIP"] = server.cotahist(dt.date(2025, 1, 1), THU)
    update(None, sources="ptax", settings=settings)
    server.fail("COTAHIST_D14", b3.NOT_FOUND)
    assert update(None, sources="cotahist", settings=settings).of("cotahist").missing == [FRI]
    assert plan(warehouse, Request(stages=["analytics"])) == []


def test_the_dollar_of_a_banking_day_between_sessions_is_fetched(warehouse, update):
    day = dt.date(2024, 12, 26)
    update(day, day, "ptax")
    assert query(warehouse, "SELECT day(date) FROM prices ORDER BY 1").rows() == [(24,), (26,)]


def test_without_the_dollar_or_bonds_a_run_is_flagged_only_for_a_portfolio(
    server, warehouse, update
):
    server.fail("", b3.SERVER_ERROR)
    report = update(FRI, sources="ptax bonds", now=SATURDAY)
    assert (report.problems, report.warnings) == ([], [])
    assert "HTTP 500" in report.notes[0]
    held = {"portfolio": ["fund"], "ticker": "ZZAA3", "quantity": 100.0}
    store(warehouse, positions=pl.DataFrame(held))
    report = update(FRI, sources="ptax bonds", now=SATURDAY)
    assert report.problems == []
    assert {line.partition(":")[0] for line in report.warnings} == {"PTAX", "Government bonds"}
