"""Single requests against the loopback server: real files, and each way a service misbehaves."""

import datetime as dt
import json
from contextlib import ExitStack

import pytest

from gregas.tasks.download import feeds as feeds_module
from gregas.tasks.download.client import Client, DownloadError, HostDownError
from gregas.tasks.download.feeds import Feeds
from gregas.tasks.errors import GregasError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.synthetic import replies
from tests.support import b3_server as b3
from tests.support.b3_server import B3Server, Reply, as_json, make_certificate

DAY, DAY_BEFORE, CARNIVAL = dt.date(2025, 3, 14), dt.date(2025, 3, 13), dt.date(2025, 3, 4)
REQUESTS = {
    "COTAHIST_D14032025.ZIP": lambda feeds: feeds.cotahist_day(DAY),
    "SPRD250314.zip": lambda feeds: feeds.small_price_report(DAY),
    "TS250314.ex_": lambda feeds: feeds.taxa_swap(DAY),
    "IndexStatistics_IBOV_2025.json": lambda feeds: feeds.index_year(2025),
    "bcdata.sgs.4389_2025-03-13": lambda feeds: feeds.cdi(DAY_BEFORE, DAY),
    "CotacaoDolarPeriodo": lambda feeds: feeds.ptax(DAY_BEFORE, DAY),
    "ms250314.txt": lambda feeds: feeds.anbima_bonds(DAY),
    "PrecoTaxaTesouroDireto.csv": lambda feeds: feeds.tesouro_prices(),
    "GetListedSupplementCompany_ZZBB.json": lambda feeds: feeds.company_events("ZZBB")[0],
    "GetListedCashDividends_ZZAA": lambda feeds: feeds.cash_dividends("ZZAA", "SYN ZZAA S/A"),
}


@pytest.fixture
def connect(server, tmp_path):
    with ExitStack() as stack:

        def feeds(to=server, limits=None, **changes):
            settings = Settings(download=to.settings(**changes), limits=limits or {})
            return Feeds(stack.enter_context(Client(settings, tmp_path)), settings, tmp_path)

        yield feeds


@pytest.fixture
def waits(monkeypatch):
    """The pauses asked for, which then take no time."""
    asked = []
    monkeypatch.setattr("time.sleep", asked.append)
    return asked


def test_real_files_come_through_their_wrappers(server, connect, shared_data):
    server.replay(shared_data)
    feeds = connect()
    assert feeds.cotahist_day(dt.date(2026, 3, 3)).rows == 14_707 + 1_438
    assert feeds.cotahist_day(dt.date(2016, 1, 4)).rows > 0
    assert feeds.price_report(dt.date(2026, 1, 12)).path.name == "SPRD260112.zip"
    assert feeds.price_report(dt.date(2021, 4, 23)).path.name == "PR210423.zip"
    assert feeds.taxa_swap(dt.date(2019, 9, 10)).rows > 200
    assert feeds.index_year(2022).rows == 250
    assert feeds.anbima_bonds(dt.date(2026, 2, 6)).rows > 40
    _, name = feeds.company_events("ABEV")
    assert feeds.cash_dividends("ABEV", name).rows == 29


def test_the_index_address_is_the_one_that_b3_is_known_to_answer(server, connect):
    connect().index_year(2025)
    assert server.targets == [
        "/indexStatisticsProxy/IndexCall/GetPortfolioDay/"
        "eyJpbmRleCI6IklCT1YiLCJsYW5ndWFnZSI6InB0LWJyIiwieWVhciI6IjIwMjUifQ=="
    ]


@pytest.mark.parametrize("name", REQUESTS)
def test_passing_faults_are_retried(server, connect, name):
    faults = (b3.CLOUDFLARE_520, b3.SERVER_ERROR, b3.HTML_PAGE, b3.CUT_SHORT)
    for fault in faults:
        server.fail("", fault, times=1)
    assert REQUESTS[name](connect(retries=4)).rows > 0
    assert len(server.requests) == 5


@pytest.mark.parametrize("name", REQUESTS)
def test_a_lasting_html_page_fails_by_name_after_bounded_retries(server, connect, name):
    server.fail("", b3.HTML_PAGE)
    with pytest.raises(DownloadError, match=f"{name}.*HTML page"):
        REQUESTS[name](connect())
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("SPRD250314.zip", b3.EMPTY_BODY),
        ("COTAHIST_D14032025.ZIP", b3.EMPTY_BODY),
        ("IndexStatistics_IBOV_2025.json", Reply(b"{}")),
        ("CotacaoDolarPeriodo", Reply(b'{"erro":{}}')),
        ("GetListedCashDividends_ZZAA", b3.NULL_TOTALS),
        ("bcdata.sgs.4389_2025-03-13", Reply(b'[{"data":"13/0')),
    ],
)
def test_hollow_replies_are_retried_and_never_taken_for_no_data(server, connect, name, fault):
    server.fail("", fault, times=4)
    feeds = connect()
    with pytest.raises(DownloadError, match=name):
        REQUESTS[name](feeds)
    assert REQUESTS[name](feeds).rows > 0


def test_each_service_has_its_own_way_to_say_no_data(server, connect):
    feeds = connect()
    assert feeds.cotahist_day(CARNIVAL) is None
    assert feeds.price_report(CARNIVAL) is None
    assert feeds.taxa_swap(CARNIVAL) is None
    assert feeds.index_year(2001) is None
    assert feeds.cdi(CARNIVAL, CARNIVAL) is None
    assert feeds.company_events("ZZXX") is None
    assert feeds.index_year(2026) is None  # Its first session has not closed.
    assert feeds.ptax(CARNIVAL, CARNIVAL) is None
    assert feeds.anbima_bonds(CARNIVAL) is None
    assert len(server.requests) == len(set(server.requests)) == 10


@pytest.mark.parametrize(
    ("name", "source", "other"),
    [
        ("COTAHIST_D14032025.ZIP", "cotahist_day", DAY_BEFORE),
        ("SPRD250314.zip", "price_report", DAY_BEFORE),
        ("TS250314.ex_", "taxa_swap", DAY_BEFORE),
        ("IndexStatistics_IBOV_2025.json", "index_year", 2024),
    ],
)
def test_a_file_for_another_date_fails_by_name(server, connect, name, source, other):
    feeds = connect()
    server.fail("", Reply(getattr(feeds, source)(other).path.read_bytes()))
    with pytest.raises(DownloadError, match=f"{name}: .*(another date|no weekday)"):
        REQUESTS[name](feeds)


def test_a_file_of_another_kind_or_company_fails(server, connect):
    feeds = connect()
    server.files["TS250314.ex_"] = server.cotahist(DAY, DAY)
    server.files["company/ZZBB"] = as_json(replies.company_supplement(server.market, 0))
    with pytest.raises(DownloadError, match="is cotahist, not taxaswap"):
        feeds.taxa_swap(DAY)
    with pytest.raises(DownloadError, match="the reply is for 'ZZAA'"):
        feeds.company_events("ZZBB")


def test_a_truncated_zip_fails_by_name(server, connect):
    server.files["COTAHIST_D14032025.ZIP"] = server.cotahist(DAY, DAY)[:-200]
    with pytest.raises(DownloadError, match=r"COTAHIST_D14032025.ZIP: .*truncated"):
        connect().cotahist_day(DAY)


def test_cdi_from_outside_the_span_is_left_out(server, connect):
    stray = {"data": "02/01/2020", "valor": "4.40"}
    server.fail("cdi", Reply(as_json([stray])), times=1)
    server.fail("cdi", Reply(as_json([stray, {"data": "14/03/2025", "valor": "13.15"}])))
    feeds = connect()
    assert feeds.cdi(DAY, DAY) is None
    assert json.loads(feeds.cdi(DAY, DAY).path.read_text())[0]["data"] == "14/03/2025"


def test_the_soap_service_gives_the_same_file(connect):
    feeds = connect()
    expected = json.loads(feeds.cdi(CARNIVAL, DAY).path.read_text())
    assert json.loads(feeds.cdi_by_soap(CARNIVAL, DAY).path.read_text()) == expected
    assert feeds.cdi_by_soap(CARNIVAL, CARNIVAL) is None


def test_soap_values_that_are_empty_withheld_or_outside_the_span_are_left_out(server, connect):
    items = [("11/3/2025", "", "false"), ("12/3/2025", "13.15", "true")]
    items += [("13/3/2025", "13,15", "false"), ("17/3/2025", "13.15", "false")]
    server.fail("soap", b3.soap_reply(items, by_reference=True))
    kept = connect().cdi_by_soap(CARNIVAL, DAY).path.read_text()
    assert json.loads(kept) == [{"data": "13/03/2025", "valor": "13.15"}]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (b3.soap_fault("Service unavailable"), "SOAP fault, 'Service unavailable'"),
        (b3.soap_reply([("14/3/2025", "14.25", "false")], series=432), "series '432'"),
        (b3.HTML_PAGE, "not a series"),
        (b3.EMPTY_BODY, "not a series"),
    ],
)
def test_a_bad_soap_reply_is_never_taken_for_no_data(server, connect, fault, cause):
    server.fail("soap", fault)
    with pytest.raises(DownloadError, match=cause):
        connect().cdi_by_soap(DAY, DAY)


def test_pages_of_dividends_become_one_file(server, connect, monkeypatch):
    monkeypatch.setattr(feeds_module, "PAGE_SIZE", 2)
    everything = replies.cash_dividends(server.market, 0)["results"]
    pages = json.loads(connect().cash_dividends("ZZAA", "SYN ZZAA S/A").path.read_text())
    assert len(pages) > 2
    assert [row for page in pages for row in page["results"]] == everything


def test_a_lost_page_of_dividends_fails_the_company(server, connect, monkeypatch):
    monkeypatch.setattr(feeds_module, "PAGE_SIZE", 2)
    server.fail("cash/.*/2", b3.NOT_FOUND)
    with pytest.raises(DownloadError, match="page 2 was not found"):
        connect().cash_dividends("ZZAA", "SYN ZZAA S/A")


def redirect(place):
    return Reply(status=302, headers=(("Location", place),))


def test_a_redirect_is_followed_within_its_host_and_no_further(server, connect):
    path = "/pesquisapregao/download?filelist=TS250314.ex_"
    feeds = connect(retries=0)
    server.fail("TS", redirect(f"{path}&again=1"), times=1)
    assert feeds.taxa_swap(DAY).rows > 0

    with B3Server() as elsewhere:
        server.fail("TS", redirect(elsewhere.url + path), times=1)
        with pytest.raises(DownloadError, match=r"a redirect to .*moved"):
            feeds.taxa_swap(DAY)
    assert not elsewhere.requests

    server.fail("TS", b3.RETIRED, times=1)
    with pytest.raises(DownloadError, match=r"an HTML page.*moved"):
        feeds.taxa_swap(DAY)

    server.requests.clear()
    server.fail("TS", redirect(path))
    with pytest.raises(DownloadError, match="a redirect to"):
        feeds.taxa_swap(DAY)
    assert len(server.requests) == 6


def test_the_large_price_report_is_tried_when_the_small_one_errs(server, connect):
    server.fail("SPRD", b3.CLOUDFLARE_520)
    feeds = connect(retries=0)
    assert feeds.price_report(DAY).path.name == "PR250314.zip"
    for fault in (b3.SERVER_ERROR, b3.EMPTY_ZIP):
        server.fail("PR", fault, times=1)
        with pytest.raises(DownloadError, match=r"SPRD250314.zip: HTTP 520"):
            feeds.price_report(DAY)


def test_a_refused_user_agent_points_at_its_setting(connect):
    with pytest.raises(DownloadError, match=r"HTTP 403.*download.user_agent"):
        connect(user_agent="plain").company_events("ZZAA")


def test_a_slow_reply_times_out(server, connect):
    server.fail("", Reply(delay=60))
    with pytest.raises(DownloadError, match=r"timed out.*read_timeout"):
        connect(read_timeout=0.05, retries=0).taxa_swap(DAY)


def test_an_oversized_reply_is_dropped(connect):
    with pytest.raises(DownloadError, match="max_file_mb"):
        connect(limits={"max_file_mb": 0.001}).cotahist_day(DAY)


def test_waits_double_and_honour_retry_after_up_to_a_minute(server, connect, waits):
    server.fail("", b3.SERVER_ERROR, times=2)
    for seconds in ("30", "86400"):
        server.fail("", Reply(status=429, headers=(("Retry-After", seconds),)), times=1)
    connect(retries=4, retry_wait=2).taxa_swap(DAY)
    assert [wait for wait in waits if wait >= 1] == [2, 4, 30, 60]


def test_requests_keep_to_the_rate(connect, waits):
    feeds = connect(requests_per_second=0.001)
    feeds.taxa_swap(DAY)
    feeds.taxa_swap(DAY)
    assert waits == [0, pytest.approx(1000, rel=0.1)]


def test_requests_go_through_the_proxy(server, connect):
    with B3Server() as proxy:
        assert connect(proxy=proxy.url).taxa_swap(DAY).rows > 0
    assert proxy.targets == [f"{server.url}/pesquisapregao/download?filelist=TS250314.ex_"]
    assert not server.requests


def test_the_variable_overrides_the_base_url_and_one_address_can_be_set_alone(
    server, connect, monkeypatch
):
    with B3Server() as mirror:
        connect(base_url=None, bulletin_url=f"{mirror.url}/pesquisapregao/download").taxa_swap(DAY)
        monkeypatch.setenv("GREGAS_BASE_URL", mirror.url + "/")
        connect().cotahist_day(DAY)
    assert mirror.requests == ["TS250314.ex_", "COTAHIST_D14032025.ZIP"]
    assert not server.requests


def test_a_certificate_is_trusted_only_through_the_ca_bundle(connect, tmp_path):
    with B3Server(certificate=make_certificate(tmp_path, "IP:127.0.0.1")) as secure:
        with pytest.raises(HostDownError, match=r"not trusted.*download.ca_bundle"):
            connect(secure).taxa_swap(DAY)
        assert not secure.requests
        assert connect(secure, ca_bundle="authority.pem").taxa_swap(DAY).rows > 0


def test_a_certificate_for_another_host_is_refused(connect, tmp_path):
    certificate = make_certificate(tmp_path, "DNS:other.invalid")
    with B3Server(certificate=certificate) as secure, pytest.raises(HostDownError, match="match"):
        connect(secure, ca_bundle="authority.pem").taxa_swap(DAY)


def test_a_missing_ca_bundle_is_named(connect):
    with pytest.raises(GregasError, match=r"download.ca_bundle.*absent.pem"):
        connect(ca_bundle="absent.pem")
