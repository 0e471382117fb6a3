"""Every source on loopback: a synthetic market in every URL form, and their faults.

    with B3Server() as server:
        server.configure(home)                      # writes gregas.toml
        server.published_through = server.days[-3]  # later sessions do not exist yet
        server.fail("SPRD", CLOUDFLARE_520, times=2)
        ...
        assert "COTAHIST_D14032025.ZIP" in server.requests

Every request has a name, by which it is logged, replaced (`files`) or made to fail:
COTAHIST_D14032025.ZIP, COTAHIST_M032025.ZIP, COTAHIST_A2025.ZIP, SPRD250314.zip, PR250314.zip,
TS250314.ex_, index/2025, company/ZZAA, cash/SYN ZZAA SA/1 (the page), cdi/2025-03-01/2025-03-14,
soap/2025-03-01/2025-03-14, ptax/2025-03-01/2025-03-14, ms250314.txt, tesouro.
"""

import base64
import datetime as dt
import io
import json
import re
import shutil
import ssl
import subprocess
import threading
from dataclasses import dataclass
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import polars as pl
import pytest

from gregas.quant.calendars import interest_calendar
from gregas.tasks.sources.synthetic import replies
from gregas.tasks.sources.synthetic.cotahist import month_lines, write_cotahist
from gregas.tasks.sources.synthetic.market import simulate
from gregas.tasks.sources.synthetic.settlements import price_report, taxa_swap
from gregas.tasks.sources.synthetic.shapes import MarketShape
from gregas.tasks.sources.synthetic.zips import zipped

# Ten sessions of options after enough prices for a GARCH fit. 3 and 4 March are Carnival.
SMALL = MarketShape(
    first=dt.date(2025, 2, 27),
    last=dt.date(2025, 3, 14),
    history_days=420,
    stocks=2,
    options_per_day=90,
)


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    headers: tuple[tuple[str, str], ...] = ()
    delay: float = 0.0  # seconds before the reply
    missing_bytes: int = 0  # promised by Content-Length, and never sent


SGS = "http://publico.ws.casosdeuso.sgs.pec.bcb.gov.br"
PAGE = b"<!DOCTYPE html><html><head><title>Em manutencao</title></head><body></body></html>"
HTML_PAGE = Reply(PAGE)
EMPTY_BODY = Reply()
EMPTY_ZIP = Reply(b"PK\x05\x06" + bytes(18))
NOT_FOUND = Reply(PAGE, 404)
SERVER_ERROR = Reply(PAGE, 500)
CLOUDFLARE_520 = Reply(PAGE, 520)
CUT_SHORT = Reply(b"PK\x03\x04", missing_bytes=1000)
RETIRED = Reply(status=302, headers=(("Location", "/error.html"),))
NULL_RESULTS = Reply(b'{"min":null,"max":null,"results":null}')
NULL_TOTALS = Reply(b'{"page":{"totalRecords":null,"totalPages":null},"results":[]}')

LTN_MATURITY = dt.date(2027, 1, 1)
ANBIMA_HEAD = (
    "ANBIMA - Associação Brasileira das Entidades dos Mercados Financeiro e de Capitais\r\n\r\n"
    "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Compra@Tx. Venda@"
    "Tx. Indicativas@PU@Desvio padrao@Interv. Ind. Inf. (D0)@Interv. Ind. Sup. (D0)@"
    "Interv. Ind. Inf. (D+1)@Interv. Ind. Sup. (D+1)@Criterio\r\n"
)
TESOURO_HEAD = (
    "Tipo Titulo;Data Vencimento;Data Base;Taxa Compra Manha;Taxa Venda Manha;PU Compra Manha;"
    "PU Venda Manha;PU Base Manha\n"
)

_simulate = cache(simulate)


@cache
def _month_lines(shape, month):
    return month_lines(_simulate(shape), month)


def as_json(value):
    return json.dumps(value).encode()


def _soap_body(content, status=200):
    space = 'xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"'
    return Reply(f"<e:Envelope {space}><e:Body>{content}</e:Body></e:Envelope>".encode(), status)


def soap_fault(text):
    return _soap_body(f"<e:Fault><faultstring>{text}</faultstring></e:Fault>", 500)


def soap_reply(items, series=4389, by_reference=False):
    """`items` are a date, a value and whether it is withheld."""
    item = "<ITEM><DATA>{}</DATA><VALOR>{}</VALOR><BLOQUEADO>{}</BLOQUEADO></ITEM>"
    text = escape(
        f"<?xml version='1.0' encoding='ISO-8859-1'?>\n<SERIES><SERIE ID='{series}'>"
        f"{''.join(item.format(*each) for each in items)}</SERIE></SERIES>"
    )
    if by_reference:
        return _soap_body(
            f'<getValoresSeriesXMLReturn href="#a"/><multiRef id="a">{text}</multiRef>'
        )
    return _soap_body(f"<getValoresSeriesXMLReturn>{text}</getValoresSeriesXMLReturn>")


def self_extracting(name, content):
    """A zip behind the start of a Windows program, as B3 wraps TaxaSwap."""
    return b"MZ" + bytes(510) + zipped(name, content)


def make_certificate(folder, address):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        f"-subj /CN=test -addext subjectAltName={address} -keyout key.pem -out authority.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    both = folder / "server.pem"
    both.write_text((folder / "key.pem").read_text() + (folder / "authority.pem").read_text())
    return both


class B3Server:
    """`certificate` is a PEM file with a key and a certificate: with it, the server speaks TLS."""

    def __init__(self, shape=SMALL, certificate=None):
        self.shape = shape
        self.market = _simulate(shape)
        self.sessions = self.market.sessions.tolist()
        self.days = [day for day in self.sessions if day >= shape.first]  # those with options
        self.published_through = shape.last
        self.daily_files_from = dt.date.min  # older daily COTAHIST files are gone
        self.sprd_from = dt.date.min  # before it there is only PR
        self.files = {}  # name: bytes, served in place of the market's own
        self.requests = []
        self.targets = []  # each request's target as sent: a whole URL when used as a proxy
        self._faults = []
        self._closing = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.b3 = self
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._http.socket = context.wrap_socket(self._http.socket, server_side=True)
        self.url = f"http{'s' if certificate else ''}://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def settings(self, **changes):
        """The [download] settings that point at this server, with no waiting."""
        return {
            "base_url": self.url,
            "curve_sessions": 0,
            "earliest": self.sessions[0],
            "first_run_days": (self.shape.last - self.shape.first).days,
            "requests_per_second": 1000,
            "retries": 2,
            "retry_wait": 0,
        } | changes

    def settings_text(self, **changes):
        """The same, as a section of gregas.toml."""
        lines = [
            f"{name} = {value if isinstance(value, dt.date) else json.dumps(value)}\n"
            for name, value in self.settings(**changes).items()
        ]
        return "[download]\n" + "".join(lines)

    def configure(self, home, **changes):
        home.root.mkdir(parents=True, exist_ok=True)
        home.settings_file.write_text(self.settings_text(**changes))

    def fail(self, pattern, reply, times=float("inf")):
        """Answer the next `times` requests whose name starts with this pattern with `reply`."""
        self._faults.append([re.compile(pattern), reply, times])

    def recover(self):
        self._faults.clear()

    def replay(self, shared_data):
        """Serve the real files too, in the wrappers that B3 sends them in."""

        def real(name):
            return (shared_data / "b3-raw" / name).read_bytes()

        self.files |= {
            "COTAHIST_D04012016.ZIP": zipped("COTAHIST.TXT", real("COTAHIST_D04012016.TXT")),
            "COTAHIST_D03022022.ZIP": real("COTAHIST_D03022022.TXT.zip"),
            "COTAHIST_D04022022.ZIP": real("COTAHIST_D04022022.TXT.zip"),
            "COTAHIST_D02032026.ZIP": real("COTAHIST_D02032026.ZIP"),
            "COTAHIST_D03032026.ZIP": real("COTAHIST_D03032026.ZIP"),
            "TS190910.ex_": zipped("TS190910.ex_", b"MZ" + real("TaxaSwap_20190910.zip")),
            "index/2022": real("IndexStatistics_IBOV.json"),
            "company/ABEV": real("GetListedSupplementCompany_ABEV.json"),
            "cash/AMBEV SA/1": real("GetListedCashDividends_ABEV.json"),
        }
        self.files["ms260206.txt"] = (shared_data / "b3-macro" / "ms260206.txt").read_bytes()
        for name in ("SPRD230202.zip", "SPRD260112.zip", "PR210423.zip"):
            self.files[name] = zipped(name, real(name))

    def cotahist(self, first, last, edit=None):
        """The zip of those sessions, or None. `edit` takes and gives a frame of date and line."""
        days = [day for day in self.sessions if first <= day <= min(last, self.published_through)]
        if not days:
            return None
        months = np.unique(np.array(days, "datetime64[M]"))
        lines = pl.concat(_month_lines(self.shape, month) for month in months)
        lines = lines.filter(pl.col("date").is_between(days[0], days[-1]))
        if len(days) > 1:  # B3's annual files are not in order of date
            lines = lines.sort(pl.col("line").str.slice(12, 12), maintain_order=True)
        target = io.BytesIO()
        write_cotahist(target, "COTAHIST.TXT", days[-1], [edit(lines) if edit else lines])
        return target.getvalue()

    def answer(self, target, user_agent, posted=b""):
        name, own_reply = self._route(urlsplit(target), user_agent, posted)
        self.requests.append(name)
        self.targets.append(target)
        for fault in self._faults:
            pattern, reply, times = fault
            if times > 0 and pattern.match(name):
                fault[2] -= 1
                self._closing.wait(reply.delay)
                return reply
        return Reply(self.files[name]) if name in self.files else own_reply()

    def _route(self, url, user_agent, posted):
        query = {key: values[0] for key, values in parse_qs(url.query).items()}
        if found := re.fullmatch(r"/InstDados/SerHist/(COTAHIST_([DMA])(\d+)\.ZIP)", url.path):
            return found[1], lambda: self._quotes(found[2], found[3])
        if url.path == "/pesquisapregao/download":
            name = query["filelist"].rstrip(",")
            return name, lambda: self._bulletin(name)
        if url.path == "/dados/serie/bcdata.sgs.4389/dados":
            first, last = (_day(query[key], "%d/%m/%Y") for key in ("dataInicial", "dataFinal"))
            return f"cdi/{first}/{last}", lambda: self._cdi(first, last)
        if url.path == "/wssgs/services/FachadaWSSGS":
            call = ElementTree.fromstring(posted).find(f".//{{{SGS}}}getValoresSeriesXML")
            first, last = (_day(call.findtext(key), "%d/%m/%Y") for key in ("in1", "in2"))
            return f"soap/{first}/{last}", lambda: self._soap(
                call.findtext("in0/item"), first, last
            )
        if url.path.startswith("/olinda/servico/PTAX/versao/v1/odata/CotacaoDolarPeriodo("):
            keys = "@dataInicial", "@dataFinalCotacao"
            first, last = (_day(query[key], "'%m-%d-%Y'") for key in keys)
            return f"ptax/{first}/{last}", lambda: self._ptax(first, last)
        if found := re.fullmatch(r"/informacoes/merc-sec/arqs/(ms(\d{6})\.txt)", url.path):
            return found[1], lambda: self._anbima(_day(found[2], "%y%m%d"))
        if url.path.endswith("/download/precotaxatesourodireto.csv"):
            return "tesouro", self._tesouro
        services = "indexStatisticsProxy/IndexCall|listedCompaniesProxy/CompanyCall"
        services += "|fundsProxy/fundsCall"
        found = re.fullmatch(rf"/(?:{services})/(\w+)/(.+)", url.path)
        if not found:
            return url.path, lambda: HTML_PAGE if url.path == "/error.html" else NOT_FOUND
        asked = json.loads(base64.b64decode(unquote(found[2])))
        name, reply = {
            "GetPortfolioDay": self._index,
            "GetListedSupplementCompany": self._company,
            "GetListedSupplementFunds": lambda it: (f"fund/{it['identifierFund']}", EMPTY_BODY),
            "GetListedCashDividends": self._cash,
        }[found[1]](asked)
        return name, lambda: reply if user_agent.startswith("Mozilla/") else Reply(PAGE, 403)

    def _quotes(self, span, digits):
        first = _day(digits, {"D": "%d%m%Y", "M": "%m%Y", "A": "%Y"}[span])
        unit = {"D": "D", "M": "M", "A": "Y"}[span]
        last = (np.datetime64(first, unit) + 1).astype("datetime64[D]").item() - dt.timedelta(1)
        content = self.cotahist(first, last)
        if content is None or (span == "D" and first < self.daily_files_from):
            return NOT_FOUND
        return Reply(content)

    def _bulletin(self, name):
        kind, digits = re.match(r"([A-Z]+)(\d{6})", name).groups()
        date = _day(digits, "%y%m%d")
        is_published = date in self.sessions and date <= self.published_through
        if not is_published or (kind == "SPRD" and date < self.sprd_from):
            return EMPTY_ZIP
        day = self.sessions.index(date)
        if kind == "TS":
            return Reply(zipped(name, self_extracting("TaxaSwap.txt", taxa_swap(self.market, day))))
        code = "BVBG.187.01" if kind == "SPRD" else "BVBG.086.01"
        return Reply(zipped(name, zipped(f"{code}.xml", price_report(self.market, day, code))))

    def _cdi(self, first, last):
        if (last - first).days > 3652:
            return Reply(as_json({"error": "janela de consulta de no maximo 10 anos"}), 406)
        values = replies.cdi(self.market, first, min(last, self.published_through))
        return Reply(as_json(values)) if values else NOT_FOUND

    def _soap(self, series, first, last):
        values = replies.cdi(self.market, first, min(last, self.published_through))
        if not values or series != "4389":
            return soap_fault(
                "br.gov.bcb.pec.sgs.comum.excecoes.SGSNegocioException: Value(s) not found"
            )
        # The service does not pad days and months.
        return soap_reply(
            (re.sub(r"\b0", "", each["data"]), each["valor"], "false") for each in values
        )

    def _ptax(self, first, last):
        end = min(last, self.published_through) + dt.timedelta(1)
        days = np.arange(max(first, self.sessions[0]), end, dtype="datetime64[D]")
        quotes = [
            {
                "cotacaoCompra": round(dollar(day) - 0.0006, 4),
                "cotacaoVenda": dollar(day),
                "dataHoraCotacao": f"{day} 13:05:47.209",
            }
            for day in days[np.is_busday(days, busdaycal=interest_calendar())].tolist()
        ]
        return Reply(as_json({"@odata.context": "#_CotacaoDolarPeriodo", "value": quotes}))

    def _ltn(self, date, spread):
        """The rate in percent and the price, with decimal commas."""
        days = np.busday_count(date, LTN_MATURITY, busdaycal=interest_calendar())
        rate = round(float(self.market.rate(self.sessions.index(date), days)) + spread, 4)
        texts = f"{100 * rate:.2f}", f"{1000 / (1 + rate) ** (days / 252):.6f}"
        return [text.replace(".", ",") for text in texts]

    def _anbima(self, date):
        if date not in [day for day in self.sessions if day <= self.published_through][-5:]:
            return NOT_FOUND
        rate, price = self._ltn(date, 0)
        line = f"LTN@{date:%Y%m%d}@100000@20230106@{LTN_MATURITY:%Y%m%d}@{rate}@{rate}@{rate}@"
        return Reply(f"{ANBIMA_HEAD}{line}{price}@0@0@0@0@0@Calculado\r\n".encode("latin-1"))

    def _tesouro(self):
        """It is a day behind, and its prices are not quite ANBIMA's."""
        lines = []
        for date in (day for day in self.sessions if day < self.published_through):
            rate, price = self._ltn(date, 0.001)
            lines.append(
                f"Tesouro Prefixado;{LTN_MATURITY:%d/%m/%Y};{date:%d/%m/%Y};"
                f"{rate};{rate};{price};{price};{price}\n"
            )
        return Reply((TESOURO_HEAD + "".join(lines)).encode())

    def _index(self, asked):
        if int(asked["year"]) > self.published_through.year:
            return f"index/{asked['year']}", NULL_RESULTS
        closes = replies.index_year(self.market, int(asked["year"]), self.published_through)
        return f"index/{asked['year']}", Reply(as_json(closes))

    def _company(self, asked):
        root = asked["issuingCompany"]
        roots = [paper.root for paper in self.market.papers[:-1]]
        if root not in roots:
            return f"company/{root}", EMPTY_BODY
        content = as_json(replies.company_supplement(self.market, roots.index(root)))
        # B3 sometimes sends the JSON inside a JSON string.
        is_wrapped = roots.index(root) % 2
        return f"company/{root}", Reply(as_json(content.decode()) if is_wrapped else content)

    def _cash(self, asked):
        name = f"cash/{asked['tradingName']}/{asked['pageNumber']}"
        names = [paper.name.replace("/", "") for paper in self.market.papers[:-1]]
        if asked["pageSize"] > 120:
            return name, NULL_TOTALS
        # A wrong name is answered like one that never paid, such as the index.
        is_known = asked["tradingName"] in names
        stock = names.index(asked["tradingName"]) if is_known else self.market.index
        page = replies.cash_dividends(self.market, stock, asked["pageNumber"], asked["pageSize"])
        return name, Reply(as_json(page))


def dollar(day):
    return round(5.5 + 0.1 * float(np.sin(day.toordinal() / 3)), 4)


def _day(text, pattern):
    return dt.datetime.strptime(text, pattern).date()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.do_GET(self.rfile.read(int(self.headers["Content-Length"])))

    def do_GET(self, posted=b""):
        reply = self.server.b3.answer(self.path, self.headers.get("User-Agent", ""), posted)
        try:
            self.send_response(reply.status)
            self.send_header("Content-Length", str(len(reply.body) + reply.missing_bytes))
            for name, value in reply.headers:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body)
        except OSError:  # the client gave up waiting
            pass

    def log_message(self, *_):
        pass
