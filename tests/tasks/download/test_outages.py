"""A first run with each source away in turn, and its plan. The market is synthetic."""

import datetime as dt
import socket

import pytest

from gregas.flows.cli.entry import main
from gregas.tasks._released_functions import update_sources
from gregas.tasks.download import coverage
from gregas.tasks.download.dry_run import planned_downloads
from gregas.tasks.download.plan import Cost, Meter
from gregas.tasks.download.update import Update
from gregas.tasks.settings.reading import read_settings
from gregas.tasks.sources.synthetic import replies
from gregas.tasks.warehouse.published import connect
from tests.flows.harness import command
from tests.support import b3_server as b3
from tests.support.b3_server import as_json
from tests.support.warehouses import query, run

THU, FRI, LATER = dt.date(2025, 3, 13), dt.date(2025, 3, 14), dt.datetime(2025, 3, 18, 12)
SHORT = {"first_run_days": 1, "estimation_sessions": 1, "annual_file_sessions": 5, "retries": 0}
EVERYONE = {"IBOV", "ZZAA3", "ZZBB4"}


@pytest.fixture
def first_run(server, warehouse):
    def update(**settings):
        server.configure(warehouse.home, **SHORT | settings)
        warehouse.settings = read_settings(warehouse.home)
        return update_sources(warehouse, None, FRI, now=LATER)

    return update


@pytest.mark.parametrize(
    ("away", "priced", "curve", "level", "told"),
    [
        ("COTAHIST", set(), None, "problems", "Those sessions have no quotes"),
        ("index", EVERYONE - {"IBOV"}, "DI1", "problems", "on the Ibovespa have no spot"),
        (
            "SPRD|PR|cdi|soap",
            EVERYONE,
            "PRE",
            "warnings",
            "TaxaSwap stands in on 2025-03-13, 2025-03-14",
        ),
        ("SPRD|PR|TS", EVERYONE, "CDI", "warnings", "overnight CDI, for every term, stands in"),
        ("cdi", EVERYONE, "DI1", "notes", "taken from the bank's SOAP service"),
        ("cdi|soap|SPRD|PR|TS", set(), None, "problems", "have no interest rate"),
    ],
)
def test_a_run_gives_what_the_other_sources_allow(
    server, warehouse, first_run, away, priced, curve, level, told
):
    """The company service, and the CDI alone, are taken away in the next test."""
    server.fail(away, b3.SERVER_ERROR)
    report = first_run()
    assert told in "\n".join(getattr(report, level))
    assert bool(report.problems) == (level == "problems")
    assert level != "notes" or not report.warnings
    run(warehouse, FRI, stages=["analytics"])
    sql = "SELECT DISTINCT underlying, curve FROM option_analytics WHERE iv_status = 'ok'"
    assert set(query(warehouse, sql).rows()) == {(name, curve) for name in priced}
    if priced:  # history too, which calibrates the VaR
        assert not coverage.without_rate(warehouse, server.days)


def test_with_the_cdis_host_and_the_company_service_down_a_first_run_gives_var(server, home):
    """Through the command, as a user would. Both of the bank's services are down."""
    with socket.socket() as closed:  # bound, so that nobody else gets the port, but not listening
        closed.bind(("127.0.0.1", 0))
        dead = f"http://127.0.0.1:{closed.getsockname()[1]}"
        urls = {
            "cotahist_url": f"{server.url}/InstDados/SerHist",
            "bulletin_url": f"{server.url}/pesquisapregao/download",
            "index_url": f"{server.url}/indexStatisticsProxy/IndexCall",
            **dict.fromkeys(("companies_url", "cdi_url", "cdi_soap_url"), dead),
        }
        text = server.settings_text(first_run_days=1, retries=0, **urls)
        home.settings_file.write_text(text.replace("base_url", "# base_url"))
        with command(home, "run", "--to", FRI, "--stage", "model_var") as process:
            assert process.end() == 0, process.output
    for told in (
        "To download for 2025-03-13 to 2025-03-14, with prices for estimation from",
        "warning: Dividends and splits: GetListedSupplementCompany_ZZAA.json: cannot connect",
        "The events that COTAHIST shows stand in",
        "left out of GARCH and scenarios",
        "CDI: B3's curves stand in for 8 sessions",
        "Nothing is lost: every session has a rate",
    ):
        assert told in process.output
    with connect(home) as connection:
        with_var = connection.execute(
            "SELECT DISTINCT underlying, vol_source FROM option_var "
            "WHERE date = ? AND method = 'full_revaluation' AND var > 0",
            [FRI],
        ).fetchall()
        assert set(with_var) == {(name, vol) for name in EVERYONE for vol in ("implied", "garch")}
        assert not connection.sql("FROM option_analytics WHERE iv_status = 'no_rate'").fetchall()
        assert connection.sql("SELECT factor, origin FROM splits").fetchall() == [(2, "inferred")]


def test_odd_companies_fail_nothing_and_hold_up_no_other(server, warehouse):
    paid = replies.cash_dividends(server.market, 0)["results"][0]
    histories = {
        "AAA1": paid,
        "BBBB": paid | {"lastDatePriorEx": "31/12/9999"},
        **dict.fromkeys(("CCCC", "DDDD", "EEEE"), paid | {"valueCash": "0.5"}),
    }
    for code, row in histories.items():
        server.files[f"company/{code}"] = as_json([{"tradingName": code, "stockDividends": []}])
        page = {"page": {"totalRecords": 1, "totalPages": 1}, "results": [row]}
        server.files[f"cash/{code}/1"] = as_json(page)
    server.configure(warehouse.home, sources=["companies"])
    warehouse.settings = read_settings(warehouse.home)
    tickers = [*(f"{code}3" for code in histories), "ZZAA3"]
    report = update_sources(warehouse, FRI, FRI, underlyings=tickers, now=LATER)
    [warning] = report.warnings
    assert report.problems == []
    assert all(code in warning for code in ("CCCC", "DDDD", "EEEE"))
    assert set(query(warehouse, "FROM dividends")["ticker"]) == {"AAA13", "ZZAA3"}


def test_the_plan_counts_the_requests_that_the_run_then_makes(server, warehouse):
    server.configure(warehouse.home, **SHORT)
    warehouse.settings = read_settings(warehouse.home)
    for _ in range(2):  # a first run, then one that only checks the last sessions again
        server.requests.clear()
        update = Update(warehouse, None, FRI, underlyings=["ZZAA3", "ZZBB4"], now=LATER)
        told = []
        for source in update.sources:
            before = len(server.requests)
            update.take(warehouse, source, told.append)
            assert len(server.requests) - before == update.costs[source].requests, source
        assert f" {len(server.requests)} requests" in update.plan[-1]
        assert all(text.endswith(" left)") for text in told)


def test_a_dry_run_asks_nothing_and_writes_nothing(server, home, capsys):
    server.configure(home)
    assert main(["run", "--dry-run", "--to", str(FRI), "--home", str(home.root)]) == 0
    out = capsys.readouterr().out
    assert "To download for 2025-02-27 to 2025-03-14" in out
    assert "Futures settlements          10 requests" in out
    assert (server.requests, list(home.root.iterdir())) == ([], [home.settings_file])


def test_a_dry_run_plans_from_what_is_published_while_a_run_holds_the_writer(server, warehouse):
    server.configure(warehouse.home, sources=["taxa_swap"], estimation_sessions=0)
    warehouse.settings = read_settings(warehouse.home)
    update_sources(warehouse, THU, THU)
    warehouse.publish()
    plan = planned_downloads(warehouse.home, dt.date(2025, 3, 7), FRI, None, force=False)
    assert " 6 requests" in plan[-1]  # five that are missing, and Thursday's again


def test_time_left_follows_the_pace_so_far(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    costs = {"index": Cost(400), "cdi": Cost(400)}
    meter = Meter(costs, requests_per_second=2)
    meter.begin("index", costs["index"])
    assert str(meter) == "0%, about 20 min left"
    meter.count(400, 0)
    clock[0] = 1200  # twice as slow as assumed
    assert str(meter) == "50%, about 20 min left"
