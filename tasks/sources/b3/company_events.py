"""A listed company's cash dividends, splits and bonus shares, from B3's two JSON services."""

import datetime as dt
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3.fields import (
    FIRST_DAY_OF_REAL,
    OLD_CURRENCY_REASON,
    Account,
    Row,
    decimal_marks,
    name_words,
    parse_date,
    parse_number,
    whole_number,
)
from gregas.tasks.sources.records import Parsed, ReadOptions

Record = dict[str, Any]

_SUFFIX_BY_CLASS = {"ON": 3, "PN": 4, "PNA": 5, "PNB": 6, "PNC": 7, "PND": 8, "UNT": 11}
# An ISIN is BR, the issuer's root, then the kind of paper: shares, units and fund quotas here.
_SUFFIX_BY_ISIN = {
    "ACNOR": 3,
    "ACNPR": 4,
    "ACNPA": 5,
    "ACNPB": 6,
    "ACNPC": 7,
    "ACNPD": 8,
    "CDAM": 11,
    "UNT": 11,
    "CTF": 11,
}
_DEPOSITARY_RECEIPT = re.compile(r"BDR|DR[123NE]")
_NO_DATE_YET, _NO_DATE_REASON = "31/12/9999", "its ex-date is not set yet"
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_TICKER = re.compile(r"([A-Z][A-Z0-9]{3})([0-9]{1,2})?")
_SHARE = re.compile(r"([A-Z][A-Z0-9]{2}[A-Z])([3-8]|11)")
_ROOT_AFTER_METHOD = re.compile(r"(?i:dividend(?:o)?s)[-_ ]([A-Z][A-Z0-9]{2}[A-Z])(?![A-Za-z])")
# A root may end in a digit too, but so does FY24: only a download's own name is trusted with one.
_ROOT_OF_DOWNLOAD = re.compile(r"GetListedCashDividends_([A-Z0-9]{4})\.json")
_NUMBERED_WORDS = {"COPY", "DATA", "FILE", "PAGE", "PART", "TEST"}
_PERCENT_MORE_SHARES = {"DESDOBRAMENTO", "BONIFICACAO"}
_REVERSE_SPLIT = "GRUPAMENTO"


def read_cash_dividends(
    pages: list[Record], names: tuple[str, ...], options: ReadOptions
) -> Parsed:
    """GetListedCashDividends: one reply with every row, or a list of all its pages."""
    records = _all_pages(pages)
    account = Account("cash_dividends", "dividends")
    if not records:
        account.warnings.append("no dividends: the company never paid, or its name was misspelt")
        return account.close(0)
    if not any("valueCash" in record for record in records):
        raise RefusedFileError("a paged reply of B3 that is not cash dividends: no valueCash")
    _require_portuguese([record.get("valueCash") for record in records])
    root = _root(names, options)
    isins = {}
    for place, record in enumerate(records, 1):
        if str(record.get("lastDatePriorEx")).strip() == _NO_DATE_YET:
            account.skip(_NO_DATE_REASON)
            continue
        row = Row(place)
        ex_date = row.read("lastDatePriorEx", record.get("lastDatePriorEx"), _parse_ex_date)
        if ex_date and ex_date <= FIRST_DAY_OF_REAL:
            account.skip(OLD_CURRENCY_REASON)
            continue
        ticker = None
        if _DEPOSITARY_RECEIPT.fullmatch(str(record.get("typeStock")).strip().upper()):
            isins[place] = f"BR{root}BDR"  # as much of its ISIN as is known
        else:
            suffix = row.read("share class (typeStock)", record.get("typeStock"), _parse_class)
            ticker = f"{root}{suffix or ''}"
        cash = row.read("valueCash", record.get("valueCash"), parse_number, "comma")
        shares = row.read("quotedPerShares", record.get("quotedPerShares"), _parse_lot)
        amount = None if cash is None or shares is None else float(Decimal(repr(cash)) / shares)
        account.keep("dividends", row, ticker=ticker, ex_date=ex_date, amount=amount)
    return replace(account.close(len(records), is_complete=True), isins=isins)


def read_corporate_events(companies: list[Record]) -> Parsed:
    """GetListedSupplementCompany: a year of cash and, it seems, each kind's latest share event."""
    events = [
        (group, record)
        for company in companies
        for group in ("cashDividends", "stockDividends", "subscriptions")
        for record in _records(company, group)
    ]
    _require_portuguese([record.get("rate", record.get("factor")) for _, record in events])
    account = Account("corporate_events", "dividends", "splits")
    isin_by_event: dict[tuple[str, str, dt.date], str] = {}
    isins = {}
    for place, (group, record) in enumerate(events, 1):
        if str(record.get("lastDatePrior")).strip() == _NO_DATE_YET:
            account.skip(_NO_DATE_REASON)
            continue
        row = Row(place)
        isin = row.read("isinCode", record.get("isinCode"), _parse_isin)
        ticker = _ticker_of(isin) if isin else None
        ex_date = row.read("lastDatePrior", record.get("lastDatePrior"), _parse_ex_date)
        if isin:
            isins[place] = isin
        if reason := _why_not_adjusted(group, record):
            account.skip(reason)
            account.warnings.append(
                f"{ticker or isin}: returns are not adjusted for the {reason} of "
                f"{ex_date or 'an unknown date'} ({_label(record)!r:.40})"
            )
        elif (
            isin
            and ex_date
            and isin_by_event.setdefault((group, ticker or isin[:9], ex_date), isin) != isin
        ):
            account.skip("same event under another ISIN")
        elif group == "cashDividends":
            amount = row.read("rate", record.get("rate"), parse_number, "comma")
            account.keep("dividends", row, ticker=ticker, ex_date=ex_date, amount=amount)
        else:
            factor = row.read("factor", record.get("factor"), _parse_factor, _label(record))
            account.keep("splits", row, ticker=ticker, ex_date=ex_date, factor=factor)
    return replace(account.close(len(events), is_complete=True), isins=isins)


def _records(reply: Record, key: str) -> list[Record]:
    records = reply.get(key) or []
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        raise RefusedFileError(f"damaged JSON: {key} is not a list of records")
    return records


def _all_pages(pages: list[Record]) -> list[Record]:
    """A missing page would lose dividends, or some instalments of one, without a trace."""
    records = [record for page in pages for record in _records(page, "results")]
    headers: list[Record] = [
        page["page"] if isinstance(page.get("page"), dict) else {} for page in pages
    ]
    total = whole_number(headers[0].get("totalRecords"))
    if total is None:
        raise RefusedFileError(
            "the reply has no totalRecords, as when pageSize is over 120: download it again"
        )
    if total != len(records):
        raise RefusedFileError(
            f"incomplete: it has {len(records)} of {total} dividends; "
            "put every page in one file, as a JSON list of the replies"
        )
    if len({repr(header.get("pageNumber")) for header in headers}) < len(pages):
        raise RefusedFileError("incomplete: a page is there twice")
    return records


def _require_portuguese(numbers: list[object]) -> None:
    """In English the day and month may change places, which most dates would not show."""
    marks = decimal_marks(numbers)
    if marks["point"] > marks["comma"]:
        raise RefusedFileError("numbers have a decimal point: download it with language pt-br")


def _root(names: tuple[str, ...], options: ReadOptions) -> str:
    named = _root_in_name(names)
    stated = (options.ticker or "").strip().upper()
    # In a folder, --ticker IBOV or --ticker 12 is meant for another file.
    if stated not in B3.indices and (match := _TICKER.fullmatch(stated)):
        if named not in (None, match[1]):
            raise RefusedFileError(
                f"its name says {named}, but --ticker says {stated}: "
                "drop the flag, or rename the file"
            )
        return match[1]
    if not named:
        raise RefusedFileError(
            "a cash dividend file does not name its company: pass --ticker, such as PETR, "
            "or name it like GetListedCashDividends_PETR.json"
        )
    return named


def _root_in_name(names: tuple[str, ...]) -> str | None:
    joined = " ".join(names)
    if match := _ROOT_OF_DOWNLOAD.search(joined) or _ROOT_AFTER_METHOD.search(joined):
        return match[1]
    # Elsewhere a word needs its class number, or DATA and COPY would pass for companies.
    matches = (_SHARE.fullmatch(word.upper()) for name in names for word in name_words(name))
    roots = {match[1] for match in matches if match} - _NUMBERED_WORDS
    return roots.pop() if len(roots) == 1 else None


def _ticker_of(isin: str) -> str | None:
    for kind, suffix in _SUFFIX_BY_ISIN.items():
        if isin.startswith(kind, 6):
            return f"{isin[2:6]}{suffix}"
    return None


def _label(record: Record) -> str:
    return str(record.get("label")).strip().upper().replace("ÇÃ", "CA")


def _why_not_adjusted(group: str, record: Record) -> str | None:
    if group == "cashDividends":
        return None
    if group == "subscriptions":
        return "subscription"
    if _label(record) not in {*_PERCENT_MORE_SHARES, _REVERSE_SPLIT}:
        return "other share event"
    issued, held = (str(record.get(key) or "").strip() for key in ("assetIssued", "isinCode"))
    if _ISIN.fullmatch(issued) and _ISIN.fullmatch(held) and _ticker_of(issued) != _ticker_of(held):
        return "distribution of another asset"
    return None


def _parse_ex_date(last_day_with_right: object) -> dt.date:
    day = np.datetime64(parse_date(last_day_with_right), "D")
    ex_date: dt.date = B3.sessions(day + 1, day + 15)[0].item()
    return ex_date


def _parse_class(value: object) -> int:
    if (name := str(value).strip().upper()) not in _SUFFIX_BY_CLASS:
        raise ValueError(value)
    return _SUFFIX_BY_CLASS[name]


def _parse_lot(value: object) -> int:
    shares = parse_number(value, "comma")
    if shares < 1 or not shares.is_integer():
        raise ValueError(value)
    return int(shares)


def _parse_isin(value: object) -> str:
    if not _ISIN.fullmatch(isin := str(value).strip()):
        raise ValueError(value)
    return isin


def _parse_factor(value: object, label: str) -> float:
    """New shares per old share."""
    factor = parse_number(value, "comma")
    return factor if label == _REVERSE_SPLIT else float(1 + Decimal(repr(factor)) / 100)
