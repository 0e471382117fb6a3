"""Whole updates against the loopback server. Its market is synthetic."""

import datetime as dt
import os

import polars as pl
import pytest

from gregas.tasks._released_functions import update_sources
from gregas.tasks.download import raw_archive
from gregas.tasks.download.inbox import load_inbox
from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import files_in, load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic import replies
from tests.support import b3_server as b3
from tests.support.b3_server import B3Server, Reply, as_json
from tests.support.warehouses import assert_same_results, results, store

MON, TUE, WED, THU, FRI = (dt.date(2025, 3, day) for day in range(10, 15))
LATER = dt.datetime(2025, 3, 18, 12)


def column(home, sql):
    with open_warehouse(home) as warehouse:
        return [value for (value,) in warehouse.connection.execute(sql).fetchall()]


def option_days(home):
    return column(home, "SELECT DISTINCT date FROM option_quotes ORDER BY 1")


def kept(home):
    return [path.name for path in sorted(home.raw.glob("*/*"))]


def without(ticker):
    return lambda lines: lines.filter(~pl.col("line").str.slice(12, 12).str.starts_with(ticker))


def test_history_fetched_for_estimation_is_not_computed(warehouse, update):
    settings = {"first_run_days": 3, "estimation_sessions": 10, "annual_file_sessions": 5}
    update(None, sources="cotahist index", settings=settings)
    assert min(option_days(warehouse.home)) < MON
    (work,) = plan(warehouse, Request(stages=["analytics"]))
    assert work.cells["date"].min() == TUE


def test_a_first_run_brings_every_source_and_a_second_brings_nothing(server, home, update):
    settings = {"first_run_days": 3, "estimation_sessions": 50, "annual_file_sessions": 5}
    report = update(None, settings=settings)
    assert (report.problems, report.pending, report.first) == ([], [], TUE)
    start = server.sessions.index(dt.date(2025, 3, 5)) - 51
    for ticker, paper in (("ZZAA3", 0), ("IBOV", -1)):
        closes = column(home, f"SELECT close FROM prices WHERE ticker = '{ticker}' ORDER BY date")
        expected = server.market.close[start:, paper].tolist()
        assert closes[-len(expected) :] == expected
    assert column(home, "SELECT DISTINCT date FROM futures ORDER BY 1") == [TUE, WED, THU, FRI]
    assert column(home, "SELECT sum(amount) FROM dividends") == [
        pytest.approx(server.market.dividend.sum())
    ]
    assert column(home, "SELECT factor FROM splits") == [2]
    assert column(home, "SELECT count(*) FROM quarantine") == [0]

    again = update(None, settings=settings)
    assert (again.loads, again.problems) == ([], [])
    rechecked = [f"{day}032025.ZIP" for day in (14, 13, 12)]
    assert server.requests == [
        *(f"COTAHIST_D{name}" for name in rechecked),
        "index/2025",
        *(f"SPRD2503{day}.zip" for day in (14, 13, 12)),
    ]


def test_holidays_and_the_future_are_never_asked_for(server, update):
    carnival = update(dt.date(2025, 3, 1), dt.date(2025, 3, 4))
    assert "no session" in carnival.skipped
    midday = update(FRI, FRI + dt.timedelta(30), "cotahist cdi", now=dt.datetime(2025, 3, 14, 12))
    assert not server.requests
    assert (midday.problems, midday.of("cotahist").pending) == ([], [FRI])


def test_an_absent_file_is_pending_then_late_then_fetched(server, home, update):
    server.published_through = THU
    sources = "cotahist price_report taxa_swap index cdi"
    evening = update(FRI, sources=sources, now=dt.datetime(2025, 3, 15, 1, tzinfo=dt.UTC))
    assert (evening.problems, len(evening.pending)) == ([], 5)

    morning = update(FRI, sources=sources, now=dt.datetime(2025, 3, 15, 7))
    assert len(morning.problems) == 4
    assert all("missing for 2025-03-14" in problem for problem in morning.problems)
    assert morning.pending == ["CDI: not yet published for 2025-03-14"]

    server.published_through = FRI
    assert update(FRI, sources=sources).problems == []
    assert option_days(home)[-1] == FRI


def test_catching_up_starts_at_the_last_stored_day_and_returns_to_a_gap(server, home, update):
    update(MON, MON, "cotahist")
    server.fail("COTAHIST_(D11|A)", b3.NOT_FOUND)
    report = update(None, sources="cotahist")
    assert report.of("cotahist").missing == [TUE]
    assert option_days(home) == [MON, WED, THU, FRI]
    server.recover()
    assert update(None, sources="cotahist").problems == []
    assert option_days(home) == [MON, TUE, WED, THU, FRI]


def test_a_long_span_takes_the_annual_file_and_then_the_days_it_lacks(server, home, update):
    server.files["COTAHIST_A2025.ZIP"] = server.cotahist(dt.date(2025, 1, 1), THU)
    assert update(dt.date(2025, 1, 1), sources="cotahist").problems == []
    assert server.requests == ["COTAHIST_A2025.ZIP", "COTAHIST_D14032025.ZIP"]
    assert option_days(home) == server.days


def test_the_annual_file_stands_in_for_daily_files_that_are_gone(server, home, update):
    server.daily_files_from = FRI
    assert update(THU, sources="cotahist").problems == []
    assert server.requests[-1] == "COTAHIST_A2025.ZIP"
    assert THU in option_days(home)


def test_a_day_that_the_annual_file_steps_over_is_reported_once_and_then_noted(server, update):
    server.fail("COTAHIST_D12", b3.NOT_FOUND)
    server.files["COTAHIST_A2025.ZIP"] = server.cotahist(
        MON, FRI, lambda lines: lines.filter(pl.col("date") != WED)
    )
    assert update(WED, WED, "cotahist price_report").of("cotahist").missing == [WED]
    again = update(WED, WED, "cotahist price_report")
    assert (again.problems, server.requests) == ([], [])
    assert again.notes == ["COTAHIST: B3's own files have no session on 2025-03-12"]


def test_curves_fall_back_from_sprd_to_pr_to_taxa_swap(server, home, update):
    server.sprd_from = FRI
    server.fail("PR250312", b3.EMPTY_ZIP)
    settings = {"price_reports_from": WED, "taxa_swap_from": TUE}
    report = update(MON, sources="price_report taxa_swap", settings=settings)
    assert kept(home) == ["SPRD250314.zip", "PR250313.zip", "TS250312.ex_", "TS250311.ex_"]
    assert not [name for name in server.requests if "250310" in name or "R250311" in name]
    assert report.problems == []
    [warning] = report.warnings
    assert warning.startswith("Futures settlements: missing for 2025-03-12")
    assert warning.endswith("TaxaSwap stands in on 2025-03-12")


def test_an_old_day_without_settlements_is_only_a_note_when_taxa_swap_has_it(server, home, update):
    old, *rest = server.sessions[-22:]
    futures = pl.DataFrame({"date": rest, "ticker": "DI1F27", "settlement": 80_000.0})
    with open_warehouse(home) as warehouse:
        store(warehouse, futures=futures)
    server.fail("SPRD|PR", b3.EMPTY_ZIP)
    report = update(old, sources="price_report taxa_swap")
    assert report.problems == []
    assert report.notes == [f"Futures settlements: none for {old}, so TaxaSwap stands in"]


def test_cdi_is_asked_for_in_spans_that_the_bank_allows(server, update):
    update(dt.date(2003, 1, 1), sources="cdi", settings={"earliest": dt.date(2003, 1, 1)})
    spans = [name.split("/")[1:] for name in server.requests if name.startswith("cdi")]
    assert [first for first, _ in spans] == [f"{year}-01-02" for year in range(2003, 2024, 5)]
    assert [last[:7] for _, last in spans[:-1]] == [f"{year}-12" for year in range(2007, 2023, 5)]
    assert spans[-1][1] == "2025-03-14"


@pytest.mark.parametrize(("fault", "most"), [(b3.SERVER_ERROR, 10 * 9 + 3), (b3.NOT_FOUND, 600)])
def test_a_broken_service_is_not_asked_for_each_of_5000_days(server, update, fault, most):
    # Ten kinds of request, each given up after three failures of three attempts, and the
    # Treasury's one file.
    server.fail("", fault)
    report = update(dt.date(2005, 1, 3), settings={"earliest": dt.date(2005, 1, 3)})
    assert len(server.requests) <= most
    assert len(report.of("cotahist").missing) > 4900
    assert len(report.problems) <= 25


def test_a_host_that_is_down_fails_at_once_and_spares_the_others(server, home):
    with B3Server() as gone:
        pass
    settings = {"cotahist_url": gone.url, "cdi_url": f"{server.url}/dados/serie"}
    settings["cdi_soap_url"] = gone.url
    text = server.settings_text(sources=["cotahist", "cdi"], **settings)
    home.settings_file.write_text(text.replace("base_url", "# base_url"))
    with open_warehouse(home) as warehouse:
        report = update_sources(warehouse, MON, FRI, now=LATER)
    [failure] = report.of("cotahist").failures
    assert "cannot connect to 127.0.0.1" in failure
    assert [load.kind for load in report.loads] == ["cdi"]


def test_failing_dividends_are_not_asked_for_company_after_company(server, update):
    codes = [f"ZZX{letter}" for letter in "ABCDEFGH"]
    for code in codes:
        server.files[f"company/{code}"] = as_json([{"tradingName": code, "stockDividends": []}])
    server.fail("cash", b3.SERVER_ERROR)
    report = update(FRI, sources="companies", underlyings=[f"{code}3" for code in codes])
    assert (len(report.of("companies").failures), report.problems) == (3, [])
    [warning] = report.warnings
    assert "_ZZXB.json, GetListedCashDividends_ZZXC.json: HTTP 500" in warning
    assert "company/ZZXD" not in server.requests


def test_a_bad_reply_is_neither_kept_nor_stored(server, home, update):
    server.fail("COTAHIST_D14", Reply(server.cotahist(MON, MON)))
    server.fail("COTAHIST_(D13|A)", b3.HTML_PAGE)
    report = update(WED, sources="cotahist")
    assert "COTAHIST_D14032025.ZIP: the reply is for another date, 2025-03-10" in report.problems[0]
    assert report.of("cotahist").missing == [THU, FRI]
    assert (kept(home), option_days(home)) == (["COTAHIST_D12032025.ZIP"], [WED])


def test_a_report_zipped_afresh_is_not_a_new_version(server, home, update):
    update(FRI, sources="price_report")
    [path] = home.raw.glob("*/*")
    server.files[path.name] = path.read_bytes()[:-2] + b"\x02\x00hi"  # a zip comment
    assert update(FRI, sources="price_report").loads == []
    assert server.requests == [path.name]


def test_companies_are_checked_once_a_day_and_again_after_a_failure(server, update):
    arguments = {"sources": "companies", "underlyings": ["ZZAA3", "ZZBB4", "ZZXX11", "IBOV"]}
    server.fail("cash/SYN ZZBB", b3.SERVER_ERROR, times=3)
    report = update(FRI, **arguments)
    assert (len(report.warnings), report.problems) == (1, [])
    assert "no company ZZXX" in report.notes[0]
    assert "where COTAHIST's option strikes show them" in report.notes[0]
    update(FRI, **arguments)
    assert server.requests == ["company/ZZBB", "cash/SYN ZZBB SA/1"]
    assert update(FRI, now=LATER + dt.timedelta(1), **arguments).loads == []
    assert len(server.requests) == 6


def test_a_real_estate_fund_s_payouts_come_from_the_funds_service(server, home, update):
    paid = {"isinCode": "BRZZFICTF004", "label": "RENDIMENTO", "rate": "1,10000000000"}
    paid |= {"assetIssued": paid["isinCode"], "lastDatePrior": "28/02/2025"}
    server.files["fund/ZZFI"] = as_json({"cashDividends": [paid], "stockDividends": []})
    server.fail("fund/ZZXX", b3.SERVER_ERROR)
    report = update(FRI, sources="companies", underlyings=["ZZFI11", "ZZXX11"])
    assert (report.warnings, report.problems) == ([], [])
    assert "no company ZZXX (" in report.notes[0]
    stored = column(home, "SELECT concat_ws(' ', ticker, ex_date, amount) FROM dividends")
    assert stored == ["ZZFI11 2025-03-05 1.1"]


def test_the_full_history_prevails_over_a_lone_instalment_among_recent_events(server, home, update):
    arguments = {"sources": "companies", "underlyings": ["ZZAA3"], "force": True}
    update(FRI, **arguments)
    [events] = replies.company_supplement(server.market, 0)
    events["cashDividends"] = list({str(row): row for row in events["cashDividends"]}.values())
    server.files["company/ZZAA"] = as_json([events])
    assert len(update(FRI, **arguments).loads) == 2
    paid = server.market.dividend[:, 0].sum()
    assert column(home, "SELECT sum(amount) FROM dividends") == [pytest.approx(paid)]


def test_a_corrected_ex_date_moves_the_dividend(server, home, update):
    arguments = {"sources": "companies", "underlyings": ["ZZAA3"], "force": True}
    update(FRI, **arguments)
    before = column(home, "SELECT ex_date FROM dividends ORDER BY 1")
    history = replies.cash_dividends(server.market, 0)
    oldest = history["results"][-1]
    oldest["lastDatePriorEx"] = f"{before[0]:%d/%m/%Y}"
    server.files["cash/SYN ZZAA SA/1"] = as_json(history)
    update(FRI, **arguments)
    after = column(home, "SELECT ex_date FROM dividends ORDER BY 1")
    assert after[0] > before[0]
    assert after[1:] == before[1:]


def test_a_corrected_ex_date_moves_the_split(server, home, update):
    arguments = {"sources": "companies", "underlyings": ["ZZAA3"], "force": True}
    update(FRI, **arguments)
    [wrong] = column(home, "SELECT ex_date FROM splits")
    [events] = replies.company_supplement(server.market, 0)
    events["stockDividends"][0]["lastDatePrior"] = f"{wrong:%d/%m/%Y}"
    server.files["company/ZZAA"] = as_json([events])
    update(FRI, **arguments)
    assert column(home, "SELECT ex_date FROM splits") == [server.days[server.days.index(wrong) + 1]]


@pytest.mark.parametrize("reason", ["stored", "portfolio", "inbox", "named", "default", "off"])
def test_b3_is_left_alone_when_it_has_nothing_to_give(server, home, reason):
    text = server.settings_text(enabled=reason != "off", inbox_settle_seconds=0)
    home.settings_file.write_text(text + '[markets]\ndefault = "us"' * (reason == "default"))
    with open_warehouse(home) as warehouse:
        if reason == "inbox":
            home.inbox.mkdir()
            (home.inbox / "spx.csv").write_text("date,ticker,close\n2025-03-10,SPX,5600\n")
        if reason in ("stored", "portfolio"):
            store(warehouse, prices=pl.DataFrame({"date": [MON], "ticker": "SPX", "close": 5600.0}))
        named = {"named": ["SPX"], "portfolio": ["my desk"]}.get(reason)
        report = update_sources(warehouse, None, FRI, underlyings=named, now=LATER)
    assert (server.requests, report.problems) == ([], [])
    assert report.skipped


def test_a_users_own_options_are_not_downloaded_over_unless_forced(server, home, update):
    quote = {"ticker": "ZZAAD1", "underlying": "ZZAA3", "type": "call", "strike": 9.0, "close": 1.0}
    with open_warehouse(home) as warehouse:
        store(warehouse, option_quotes=pl.DataFrame({"date": [FRI], "expiry": FRI, **quote}))
    update(FRI, sources="cotahist")
    assert server.requests == []
    for arguments in ({"force": True}, {"underlyings": ["ZZBB4"]}):
        update(FRI, sources="cotahist", **arguments)
        assert server.requests == ["COTAHIST_D14032025.ZIP"]


def test_the_raw_folder_rebuilds_the_warehouse_corrections_and_all(server, home, update, tmp_path):
    update(THU, settings={"price_reports_from": FRI})
    count = "SELECT count(*) FROM option_quotes WHERE underlying = 'ZZBB4' AND date = '2025-03-14'"
    [complete] = column(home, count)
    corrected = server.cotahist(FRI, FRI, without("ZZBBP"))
    for content in (corrected, server.cotahist(FRI, FRI), corrected):
        server.files["COTAHIST_D14032025.ZIP"] = content
        assert len(update(THU, sources="cotahist").loads) == 1
        assert (column(home, count) == [complete]) == (content != corrected)
    (home.inbox / "a.csv").write_text("date,ticker,close\n2025-03-14,ZZBB4,33.33\n")
    os.utime(home.inbox / "a.csv", (0, 0))
    with open_warehouse(home) as warehouse:
        load_inbox(warehouse)
        original = results(warehouse.connection)

    with open_warehouse(Home.find(tmp_path / "rebuilt")) as warehouse:
        outcomes = {load_file(warehouse, path).outcome for path in files_in([home.raw])}
        assert outcomes == {"loaded"}
        assert_same_results(original, results(warehouse.connection))


def test_a_file_kept_but_not_loaded_is_loaded_without_a_download(server, home, update, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(raw_archive, "load_file", killed)
        update(FRI, sources="cotahist")
    report = update(FRI, sources="cotahist", settings={"recheck_sessions": 0})
    assert (len(report.loads), server.requests, option_days(home)) == (1, [], [FRI])


def test_a_kept_file_that_has_changed_is_not_loaded(server, home, update):
    update(FRI, sources="cotahist")
    column(home, "DELETE FROM loads")
    [path] = home.raw.glob("*/*")
    path.write_bytes(server.cotahist(THU, THU))
    with pytest.raises(GregasError, match=r"COTAHIST_D14032025.ZIP has changed"):
        update(FRI, sources="cotahist")


def test_real_days_go_from_the_server_to_the_tables(server, home, update, shared_data):
    server.replay(shared_data)
    first, last = dt.date(2022, 2, 3), dt.date(2022, 2, 4)
    report = update(
        first, last, "cotahist index companies", settings={"earliest": first}, underlyings=["ABEV3"]
    )
    assert report.problems == []
    assert column(
        home, "SELECT close FROM option_quotes WHERE ticker = 'PETRB381' ORDER BY date"
    ) == [
        0.14,
        0.22,
    ]
    assert column(home, "SELECT close FROM prices WHERE date = '2022-02-01'") == [113_228.31]
    assert column(home, "SELECT amount FROM dividends WHERE ex_date = '2021-12-20'") == [
        pytest.approx(0.1334 + 0.4702)
    ]
