"""B3's price reports (SPRD and PR): the settlement of the outright futures that gregas knows."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from lxml import etree

from gregas.quant.listed_futures import TICKER
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.fields import Account, Row, parse_date
from gregas.tasks.sources.records import Parsed

_REPORT_TYPE = re.compile(r"BizGrpTp>\s*BVBG\.(086|187)\.")
_OUTRIGHT = re.compile(TICKER, re.ASCII)
_XML_DECIMAL = re.compile(r"[+-]?[0-9]{1,18}(\.[0-9]{0,18})?")


@dataclass(frozen=True)
class _Settlement:
    """One record's text, as printed."""

    line: int
    date: str | None
    ticker: str
    price: str | None
    rate: str | None
    trades: int


def is_price_report(member: Member) -> bool:
    return member.head_text.startswith("<") and bool(_REPORT_TYPE.search(member.head_text))


def read_price_report(versions: list[Member]) -> Parsed:
    """Read the latest of a day's versions. They are never merged."""
    member = _latest(versions)
    account = Account("price_report", "futures")
    records = 0
    sessions: Counter[str | None] = Counter()
    settlements = []
    for record in _records(member):
        records += 1
        date = _text(record, "TradDt", "Dt")
        sessions[date] += 1
        ticker = _text(record, "SctyId", "TckrSymb") or ""
        if _OUTRIGHT.fullmatch(ticker):
            settlements.append(_settlement(record, date, ticker))
        else:
            account.skip("not an outright future of a known contract")
    announced = _header(member, "TtlNbOfMsg")
    if announced.lstrip("0") != str(records).lstrip("0"):
        raise RefusedFileError(
            f"truncated or damaged: TtlNbOfMsg announces {announced} records, "
            f"but {member.name} has {records}"
        )
    if not records:
        raise RefusedFileError("a price report with no records")
    _keep_settlements(account, settlements, session=sessions.most_common(1)[0][0])
    if not account.rows["futures"]:
        account.warnings.append("this price report has no settlement of a known future")
    # Not complete: B3 has published partial reports, which must not erase a fuller one.
    return account.close(records)


def _latest(versions: list[Member]) -> Member:
    if len(versions) == 1:
        return versions[0]
    created = [_creation_time(version) for version in versions]
    sessions = {_header(version, "Dt") for version in versions}
    # A correction may be created days later, and the first record may be an after-hours trade.
    if len(sessions) > 1 and len({time.date() for time in created}) > 1:
        raise RefusedFileError(
            "the zip holds price reports of several days: unzip it and load the folder"
        )
    return versions[created.index(max(created))]


def _creation_time(member: Member) -> dt.datetime:
    text = _header(member, "CreDtAndTm")
    try:
        return dt.datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise RefusedFileError(f"unreadable CreDtAndTm in {member.name}: {text!r}") from None


def _header(member: Member, tag: str) -> str:
    match = re.search(rf"<(?:\w+:)?{tag}>([^<]*)<", member.head_text)
    if not match:
        raise RefusedFileError(f"truncated or damaged: no {tag} at the start of {member.name}")
    return match[1].strip()


def _records(member: Member) -> Iterator[etree._Element]:
    """Each PricRpt in turn; earlier ones are dropped, so memory stays flat."""
    if "<!DOCTYPE" in member.head_text:
        raise RefusedFileError("XML with a DOCTYPE is not read: B3's reports have none")
    parser = etree.XMLPullParser(
        tag="{*}PricRpt",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        for chunk in member.chunks():
            parser.feed(chunk)
            for _, record in parser.read_events():
                yield record
                for element in (record, *record.iterancestors("{*}BizGrp")):
                    while element.getprevious() is not None:
                        del element.getparent()[0]
        parser.close()
    except etree.LxmlError as error:
        raise RefusedFileError(f"truncated or damaged XML in {member.name}: {error}") from error


def _text(record: etree._Element, group: str, field: str) -> str | None:
    text: str | None = record.findtext(f"{{*}}{group}/{{*}}{field}")
    return None if text is None else text.strip()


def _settlement(record: etree._Element, date: str | None, ticker: str) -> _Settlement:
    trades = _text(record, "FinInstrmAttrbts", "RglrTxsQty") or ""
    return _Settlement(
        line=record.sourceline,
        date=date,
        ticker=ticker,
        price=_text(record, "FinInstrmAttrbts", "AdjstdQt"),
        rate=_text(record, "FinInstrmAttrbts", "AdjstdQtTax"),
        trades=int(trades[:18]) if trades.isdecimal() else 0,
    )


def _keep_settlements(account: Account, records: list[_Settlement], session: str | None) -> None:
    seen = set()
    for record in sorted(records, key=lambda record: -record.trades):
        row = Row(record.line)
        date = row.read("date (TradDt)", record.date, parse_date, "yyyy-mm-dd")
        if date and record.date != session:
            account.skip("dated another session (after-hours trading)")
            continue
        if record.price is None and record.rate is None:
            account.skip("no settlement")
            continue
        price = row.read("settlement (AdjstdQt)", record.price, _parse_decimal)
        rate = None
        if record.rate is not None and record.ticker.startswith("DI1"):
            rate = row.read("rate (AdjstdQtTax)", record.rate, _parse_percent)
        if not row.problems:
            if record.ticker in seen:
                account.skip("repeated ticker with fewer trades")
                continue
            seen.add(record.ticker)
        account.keep(
            "futures", row, date=date, ticker=record.ticker, settlement=price, settlement_rate=rate
        )
    account.rows["futures"].sort(key=lambda future: future["line"])


def _parse_decimal(text: str | None, divisor: int = 1) -> float:
    if text is None or not _XML_DECIMAL.fullmatch(text):
        raise ValueError(text)
    return float(Decimal(text) / divisor)


def _parse_percent(text: str) -> float:
    return _parse_decimal(text, 100)
