"""The sections on running gregas: [download] and [flows]."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import Field

from gregas.tasks.settings.section import Section

SourceName = Literal[
    "cotahist", "price_report", "taxa_swap", "index", "companies", "cdi", "ptax", "bonds"
]
Url = Annotated[str, Field(pattern=r"^https?://[^/\s]+(/\S*)?$")]


class DownloadSettings(Section):
    """Downloads from B3, Banco Central, ANBIMA and the Treasury."""

    enabled: bool = True
    """False makes every run an offline one."""
    sources: tuple[SourceName, ...] = get_args(SourceName)
    """The sources to use. TaxaSwap is fetched only for sessions with no DI1 settlements."""
    first_run_days: int = Field(default=365, ge=0)
    """Calendar days that a run with no dates fetches into a home with no B3 options."""
    estimation_sessions: int | None = Field(default=None, ge=0)
    """Sessions of prices fetched before a run's first month. Unset: what the windows need."""
    curve_sessions: int | None = Field(default=None, ge=0)
    """How many of those also get their curves, at a request each. Unset: scenarios.window."""
    earliest: dt.date = dt.date(1995, 5, 15)
    """Nothing older is asked for. Before the default, COTAHIST names no option's underlying."""
    price_reports_from: dt.date = dt.date(2018, 1, 2)
    """First session to ask a price report for. Old ones are about 12 MB a day."""
    taxa_swap_from: dt.date = dt.date(2005, 1, 3)
    """First session to ask a TaxaSwap file for."""
    annual_file_sessions: int = Field(default=40, ge=1)
    """With this many sessions of a year missing, its annual COTAHIST replaces the daily ones."""
    recheck_sessions: int = Field(default=3, ge=0)
    """The last sessions that are fetched again, in case B3 has corrected them."""
    late_after: dt.time = dt.time(6, 0)
    """Brasília time, on the day after a session, from which an absent file is a problem."""
    inbox_settle_seconds: float = Field(default=3.0, ge=0, le=600)
    """How long a file in the inbox must stay unchanged before it counts as complete."""

    base_url: Url | None = None
    """One scheme and host for all addresses, such as a mirror. GREGAS_BASE_URL overrides it."""
    cotahist_url: Url = "https://bvmf.bmfbovespa.com.br/InstDados/SerHist"
    """Folder of the COTAHIST files."""
    bulletin_url: Url = "https://www.b3.com.br/pesquisapregao/download"
    """Service that gives price reports and TaxaSwap."""
    index_url: Url = "https://sistemaswebb3-listados.b3.com.br/indexStatisticsProxy/IndexCall"
    """Service that gives Ibovespa closes."""
    companies_url: Url = "https://sistemaswebb3-listados.b3.com.br/listedCompaniesProxy/CompanyCall"
    """Service that gives dividends and splits."""
    cdi_url: Url = "https://api.bcb.gov.br/dados/serie"
    """Banco Central's time-series service."""
    cdi_soap_url: Url = "https://www3.bcb.gov.br/wssgs/services/FachadaWSSGS"
    """Its SOAP service, which is asked for what the first does not give."""
    ptax_url: Url = "https://olinda.bcb.gov.br/olinda/servico/PTAX/versao/v1/odata"
    """Banco Central's service that gives the dollar."""
    anbima_url: Url = "https://www.anbima.com.br/informacoes/merc-sec/arqs"
    """Folder of ANBIMA's daily prices of government bonds."""
    tesouro_url: Url = (
        "https://www.tesourotransparente.gov.br/ckan/dataset/df56aa42-484a-4a59-8184-7676580c81e3"
        "/resource/796d2059-14e9-44e3-80c9-2d9e30b405c1/download/precotaxatesourodireto.csv"
    )
    """Tesouro Direto's file of all past prices, for the days that ANBIMA no longer has."""

    proxy: Url | None = Field(default=None, repr=False)
    """Proxy for every request. Unset: HTTPS_PROXY and NO_PROXY apply."""
    ca_bundle: Path | None = None
    """PEM file of further certificate authorities to trust, absolute or relative to the home."""
    user_agent: str = Field(
        default="Mozilla/5.0 (compatible; gregas)", pattern=r"^[!-~]([ -~]*[!-~])?$"
    )
    """Some of B3's services answer only a value that looks like a browser's."""
    requests_per_second: float = Field(default=2.0, gt=0)
    """Most requests a second, retries included."""
    connect_timeout: float = Field(default=15.0, gt=0)
    """Seconds to wait for a connection."""
    read_timeout: float = Field(default=120.0, gt=0)
    """Seconds to wait for the next bytes of a reply."""
    retries: int = Field(default=3, ge=0, le=10)
    """Further attempts after a failure that may pass."""
    retry_wait: float = Field(default=2.0, ge=0)
    """Seconds before the first retry. The wait doubles each time, up to a minute."""


class FlowSettings(Section):
    """The Prefect server, and where calculations run."""

    port: int = Field(4200, ge=0, le=65535)
    """Loopback port of the server and UI that `gregas up` starts. 0: any free port."""
    history_days: int = Field(90, ge=0, le=36_500)
    """Days for which the home's own server keeps a run, with logs and artifacts. 0: for ever."""
    dask_scheduler: str | None = Field(None, min_length=1)
    """Address of a Dask scheduler, such as "tcp://10.0.0.5:8786". Unset: calculate here."""
