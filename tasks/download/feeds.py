"""One request of each kind: its address, its file's name, and what its reply must hold.

Addresses and behaviour are those that other projects have recorded. B3 answers alike for a holiday,
a late file and one that is too old, so the calendar decides, and no empty reply is remembered.
"""

import base64
import datetime as dt
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from gregas.quant.markets import B3
from gregas.tasks.download import sgs_soap
from gregas.tasks.download.client import MOVED, Client, DownloadError, HostDownError, PassingError
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions

# Larger pages come back with no rows and null totals.
PAGE_SIZE = 100
_MOST_PAGES = 200
# Banco Central allows ten years, but has answered that much with an empty error.
CDI_SPAN = dt.timedelta(days=5 * 365)
_CDI_SERIES = 4389
_COMPANIES_SERVICE, _FUNDS_SERVICE = "listedCompaniesProxy/CompanyCall", "fundsProxy/fundsCall"
_REAL_ESTATE_FUND = 7


class UnreadableError(DownloadError):
    """The service answered, but with a file that cannot be used."""


@dataclass(frozen=True)
class Download:
    """A reply that has been read, and is what was asked for."""

    path: Path
    rows: int
    last_date: dt.date | None = None


class Feeds:
    """Each method returns None when the service has no data, and raises DownloadError otherwise.

    A file's name says whatever its content does not, so that it loads again with no flags.
    """

    def __init__(
        self,
        client: Client,
        settings: Settings,
        folder: Path,
        progress: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._progress = progress
        self._client = client
        self._settings = settings
        self._urls = settings.download
        self._folder = folder

    def cotahist_day(self, day: dt.date) -> Download | None:
        return self._cotahist(f"COTAHIST_D{day:%d%m%Y}.ZIP", day, day)

    def cotahist_year(self, year: int) -> Download | None:
        return self._cotahist(f"COTAHIST_A{year}.ZIP", dt.date(year, 1, 1), dt.date(year, 12, 31))

    def price_report(self, day: dt.date) -> Download | None:
        """The small report, SPRD, if B3 gives it; else the whole market's, PR."""
        try:
            small = self.small_price_report(day)
        except HostDownError:
            raise
        except DownloadError:
            with suppress(DownloadError):
                if whole := self._price_report("PR", day):
                    return whole
            raise
        return small or self._price_report("PR", day)

    def price_report_again(self, day: dt.date) -> Download | None:
        """For a day that is stored, a failure of the small report is not worth the large one."""
        return self.small_price_report(day) or self._price_report("PR", day)

    def small_price_report(self, day: dt.date) -> Download | None:
        return self._price_report("SPRD", day)

    def taxa_swap(self, day: dt.date) -> Download | None:
        return self._bulletin(f"TS{day:%y%m%d}.ex_", "taxaswap", day)

    def index_year(self, year: int) -> Download | None:
        asked = {"index": B3.index, "language": "pt-br", "year": str(year)}
        url = _method_url(self._urls.index_url, "GetPortfolioDay", asked)
        path = self._folder / f"IndexStatistics_{B3.index}_{year}.json"
        if not self._get(url, path, inspect=_index_closes) or not any(_index_closes(path)):
            return None
        return self._read(path, "index_history", dt.date(year, 1, 1), dt.date(year, 12, 31))

    def cdi(self, first: dt.date, last: dt.date) -> Download | None:
        url = (
            f"{self._urls.cdi_url.rstrip('/')}/bcdata.sgs.{_CDI_SERIES}/dados?formato=json"
            f"&dataInicial={first:%d/%m/%Y}&dataFinal={last:%d/%m/%Y}"
        )
        path = self._cdi_path(first, last)
        has_data = self._get(url, path, inspect=_cdi_dates)
        return self._cdi_between(path, first, last) if has_data else None

    def cdi_by_soap(self, first: dt.date, last: dt.date) -> Download | None:
        """The same file as `cdi` gives, from the bank's other service."""
        path, asked = self._cdi_path(first, last), sgs_soap.envelope(_CDI_SERIES, first, last)
        values = partial(sgs_soap.values_in, series=_CDI_SERIES)
        if not self._get(self._urls.cdi_soap_url, path, inspect=values, soap=asked):
            return None
        path.write_bytes(json.dumps(values(path)).encode())
        return self._cdi_between(path, first, last)

    def _cdi_path(self, first: dt.date, last: dt.date) -> Path:
        return self._folder / f"bcdata.sgs.{_CDI_SERIES}_{first}_{last}.json"

    def _cdi_between(self, path: Path, first: dt.date, last: dt.date) -> Download | None:
        # For a span with no values, the service has been seen to send its latest one.
        dates = _cdi_dates(path)
        is_inside = [first <= date <= last for date in dates]
        if not any(is_inside):
            return None
        if not all(is_inside):
            values = zip(_decode(path), is_inside, strict=True)
            path.write_text(json.dumps([value for value, inside in values if inside]))
        return self._read(path, "cdi", first, last)

    def ptax(self, first: dt.date, last: dt.date) -> Download | None:
        url = (
            f"{self._urls.ptax_url.rstrip('/')}/CotacaoDolarPeriodo"
            "(dataInicial=@dataInicial,dataFinalCotacao=@dataFinalCotacao)"
            f"?@dataInicial='{first:%m-%d-%Y}'&@dataFinalCotacao='{last:%m-%d-%Y}'&$format=json"
        )
        path = self._folder / f"CotacaoDolarPeriodo_{first}_{last}.json"
        has_data = self._get(url, path, inspect=_ptax_quotes) and _ptax_quotes(path)
        return self._read(path, "ptax", first, last) if has_data else None

    def anbima_bonds(self, day: dt.date) -> Download | None:
        path = self._folder / f"ms{day:%y%m%d}.txt"
        has_data = self._get(f"{self._urls.anbima_url.rstrip('/')}/{path.name}", path)
        return self._read(path, "anbima_bonds", day, day) if has_data else None

    def tesouro_prices(self) -> Download | None:
        path = self._folder / "PrecoTaxaTesouroDireto.csv"
        has_data = self._get(self._urls.tesouro_url, path)
        return self._read(path, "tesouro_prices") if has_data else None

    def company_events(self, root: str) -> tuple[Download, str] | None:
        """Splits and recent cash, with the name under which B3 keeps the company's dividends."""
        asked = {"issuingCompany": root, "language": "pt-br"}
        url = _method_url(self._urls.companies_url, "GetListedSupplementCompany", asked)
        path = self._folder / f"GetListedSupplementCompany_{root}.json"
        if not self._get(url, path, may_be_empty=True, inspect=_decode) or not _decode(path):
            return None
        events = self._read(path, "corporate_events")
        reply = _decode(path)
        company = reply[0] if isinstance(reply, list) else reply
        code = str(company.get("code") or root).strip()
        if code != root:
            raise DownloadError(f"{path.name}: the reply is for {code!r:.20}", MOVED)
        return events, str(company.get("tradingName") or "").strip()

    def fund_events(self, root: str) -> Download | None:
        """A real-estate fund's recent payouts and splits, from the companies' own site."""
        site, found, _ = self._urls.companies_url.partition(_COMPANIES_SERVICE)
        asked = {"cnpj": "0", "identifierFund": root, "typeFund": _REAL_ESTATE_FUND}
        url = _method_url(site + _FUNDS_SERVICE, "GetListedSupplementFunds", asked)
        path = self._folder / f"GetListedSupplementFunds_{root}.json"
        if not found or not self._get(url, path, may_be_empty=True, inspect=_decode):
            return None
        return self._read(path, "corporate_events") if _decode(path) else None

    def cash_dividends(self, root: str, trading_name: str) -> Download:
        """Every page, as one JSON list: a dividend's instalments may be on different pages."""
        path = self._folder / f"GetListedCashDividends_{root}.json"
        pages: list[bytes] = []
        while not pages or len(pages) < min(_page_count(path), _MOST_PAGES):
            asked = {
                "language": "pt-br",
                "pageNumber": len(pages) + 1,
                "pageSize": PAGE_SIZE,
                "tradingName": trading_name.replace("/", ""),
            }
            url = _method_url(self._urls.companies_url, "GetListedCashDividends", asked)
            if not self._get(url, path, inspect=_page_count):
                raise DownloadError(f"{path.name}: page {len(pages) + 1} was not found", MOVED)
            pages.append(_json_bytes(path))
        path.write_bytes(b"[" + b",".join(pages) + b"]")
        return self._read(path, "cash_dividends")

    def _price_report(self, prefix: str, day: dt.date) -> Download | None:
        report = self._bulletin(f"{prefix}{day:%y%m%d}.zip", "price_report", day)
        return report if report and report.rows else None

    def _cotahist(self, name: str, first: dt.date, last: dt.date) -> Download | None:
        path = self._folder / name
        has_data = self._get(f"{self._urls.cotahist_url.rstrip('/')}/{name}", path)
        return self._read(path, "cotahist", first, last) if has_data else None

    def _bulletin(self, name: str, kind: str, day: dt.date) -> Download | None:
        path = self._folder / name
        has_data = self._get(f"{self._urls.bulletin_url}?filelist={name}", path)
        return self._read(path, kind, day, day) if has_data else None

    def _get(
        self,
        url: str,
        path: Path,
        may_be_empty: bool = False,
        inspect: Callable[[Path], object] | None = None,
        soap: bytes | None = None,
    ) -> bool:
        self._progress(f"Fetching {path.name}")
        try:
            return self._client.get(
                url, path, may_be_empty=may_be_empty, inspect=inspect, soap=soap
            )
        except DownloadError as error:
            raise error.about(path.name) from error

    def _read(
        self, path: Path, kind: str, first: dt.date = dt.date.min, last: dt.date = dt.date.max
    ) -> Download:
        try:
            parsed = read_file(path, ReadOptions(), self._settings)
        except RefusedFileError as error:
            raise UnreadableError(f"{path.name}: {error}", "nothing was stored") from error
        except (Exception, pl.exceptions.PanicException) as error:  # no reply may end the run
            cause = f"{path.name}: reading it failed unexpectedly: {error!r:.300}"
            raise UnreadableError(cause, "nothing was stored") from error
        if parsed.kind != kind:
            raise DownloadError(f"{path.name}: the reply is {parsed.kind}, not {kind}", MOVED)
        dates = set()
        for frame in parsed.frames.values():
            if "date" in frame:
                dates |= set(frame["date"].drop_nulls().unique())
                foreign = frame["date"].filter(~frame["date"].is_between(first, last))
                if len(foreign):
                    raise DownloadError(
                        f"{path.name}: the reply is for another date, {foreign[0]}",
                        "nothing was stored",
                    )
        rows = sum(frame.height for frame in parsed.frames.values())
        return Download(path, rows, max(dates, default=None))


def _method_url(service: str, method: str, parameters: dict[str, Any]) -> str:
    text = json.dumps(parameters, separators=(",", ":"))
    return f"{service.rstrip('/')}/{method}/{base64.b64encode(text.encode()).decode()}"


def _json_bytes(path: Path) -> bytes:
    """The reply's JSON, taken out of the JSON string that B3 sometimes wraps it in."""
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf").strip()
    return json.loads(content).encode() if content.startswith(b'"') else content


def _decode(path: Path) -> Any:
    try:
        return json.loads(_json_bytes(path) or b"null")
    except (ValueError, RecursionError) as error:
        raise PassingError(f"the reply is not JSON ({error})") from error


def _index_closes(path: Path) -> list[object]:
    try:
        rows = _decode(path)["results"] or []  # It is null until a year's first close.
        return [row[f"rateValue{month}"] for row in rows for month in range(1, 13)]
    except (TypeError, KeyError) as error:
        raise PassingError("the reply has no table of closes") from error


def _cdi_dates(path: Path) -> list[dt.date]:
    try:
        return [dt.datetime.strptime(row["data"], "%d/%m/%Y").date() for row in _decode(path)]
    except (TypeError, KeyError, ValueError) as error:
        raise PassingError("the reply is not a list of dated values") from error


def _ptax_quotes(path: Path) -> list[object]:
    try:
        return list(_decode(path)["value"])
    except (TypeError, KeyError) as error:
        raise PassingError("the reply has no list of quotes") from error


def _page_count(path: Path) -> int:
    try:
        return int(_decode(path)["page"]["totalPages"])
    except (TypeError, KeyError, ValueError) as error:
        raise PassingError("the reply has no count of pages") from error
