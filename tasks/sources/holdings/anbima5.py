"""ANBIMA's position file 5.0, which is ISO 20022's statement of holdings (semt.003)."""

import re
from typing import Any

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.fields import Row, parse_number
from gregas.tasks.sources.holdings import entries
from gregas.tasks.sources.holdings.anbima import parse_day, parse_xml, portfolios_of
from gregas.tasks.sources.holdings.entries import Entry
from gregas.tasks.sources.holdings.table import DI1_IN_PU
from gregas.tasks.sources.privacy import digits_of
from gregas.tasks.sources.records import CASH, Parsed, ReadOptions, conform

_CLASS = "TABELA NIVEL 1"
_NAMES = {"SHAR": "Cotas", "GOVE": "Título público", "CORP": "Título privado", "DEBE": "Debênture"}
_SIGNS = {"LONG": 1, "SHOR": -1}
_CPF_DIGITS = 11


def is_anbima_5(member: Member) -> bool:
    start = member.head_text
    return start.startswith("<") and bool(
        re.search("PosicaoAtivosCarteira|SctiesBalAcctgRpt", start)
    )


def read_anbima_5(member: Member, options: ReadOptions) -> Parsed:
    statements = list(parse_xml(member).iter("{*}SctiesBalAcctgRpt"))
    owners = [_owner(each) for each in statements]
    names, is_selection = portfolios_of(owners, options) if owners else ({}, False)
    held, others = [], 0
    for number, statement in enumerate(statements):
        balances = list(statement.iter("{*}BalForSubAcct"))
        others += 0 if number in names else len(balances)
        for balance in balances if number in names else ():
            row = Row(balance.sourceline)
            net_assets = _number(
                statement,
                row,
                "AcctBaseCcyTtlAmts/TtlHldgsValOfStmt/Amt",
                "BalForAcct/AcctBaseCcyAmts/HldgVal/Amt",
            )
            entry = _entry(balance, row) | {
                "portfolio": names[number],
                "date": row.read("StmtDtTm", owners[number][2], parse_day),
                "net_assets": net_assets if (net_assets or 0) > 0 else None,
            }
            held.append(entry | {"line": row.line, "problem": "; ".join(row.problems) or None})
    if not held:
        raise RefusedFileError("ANBIMA's position file 5.0, with no holding in it")
    book = entries.as_frame(held)
    has_di1 = book["ticker"].str.starts_with("DI1").any()
    return Parsed(
        kind="anbima_positions",
        frames={"positions": conform("positions", book)},
        rows_read=book.height + others,
        skipped={"another fund": others} if others else {},
        warnings=(*entries.unknown_warnings(book), *([DI1_IN_PU] if has_di1 else [])),
        is_selection=is_selection,
    )


def _text(element: Any, *paths: str) -> str:
    """The first text at any of the paths, in whatever namespace."""
    found = (element.findtext("{*}" + path.replace("/", "/{*}")) for path in paths)
    return next((" ".join(text.split()) for text in found if text and text.strip()), "")


def _number(element: Any, row: Row, *paths: str) -> float | None:
    text = _text(element, *paths)
    return row.read(paths[0].rpartition("/")[2], text, parse_number) if text else None


def _codes(element: Any, path: str) -> dict[str, str]:
    """An instrument's identifiers, by their kind."""
    found = element.iterfind("{*}" + f"{path}/OthrId".replace("/", "/{*}"))
    return {_text(each, "Tp/Cd", "Tp/Prtry").upper(): _text(each, "Id").upper() for each in found}


def _owner(statement: Any) -> tuple[str | None, str, str]:
    """Its name if it is a fund, its tax number and its date."""
    day = _text(statement, "StmtGnlDtls/StmtDtTm/Dt", "StmtGnlDtls/StmtDtTm/DtTm")[:10]
    if not day:
        raise RefusedFileError(f"line {statement.sourceline}: the statement has no StmtDtTm")
    codes = _codes(statement, "BalForAcct/FinInstrmId")
    number = codes.get("CNPJ") or codes.get("CPF", "")
    is_person = "CPF" in codes or len(digits_of(number)) == _CPF_DIGITS
    return (
        None if is_person else _text(statement, "BalForAcct/FinInstrmId/Desc") or None,
        number,
        day,
    )


def _entry(balance: Any, row: Row) -> Entry:
    codes, name = _codes(balance, "FinInstrmId"), _text(balance, "FinInstrmId/Desc")
    kind, isin = codes.get(_CLASS, ""), _text(balance, "FinInstrmId/ISIN")
    side = _text(balance, "AggtBal/ShrtLngInd").upper()
    quantity = _number(balance, row, "AggtBal/Qty/Qty/Qty/Unit", "AggtBal/Qty/Qty/Unit")
    value = _number(balance, row, "AcctBaseCcyAmts/HldgVal/Amt", "AggtBal/Qty/Qty/Qty/FaceAmt")
    if side == "SHOR" or _text(balance, "AcctBaseCcyAmts/HldgVal/Sgn").lower() in ("false", "0"):
        value = value and -abs(value)
    if side == "SHOR":
        quantity = quantity and -abs(quantity)
    priced = _priced(balance, kind, codes, row)
    if priced and quantity is not None:
        row.problems += [] if side in _SIGNS else [f"ShrtLngInd {side!r} is not LONG or SHOR"]
        return priced | {"quantity": quantity}
    if value is not None and kind == "REPO":
        return entries.repo(value)
    if value is not None and kind == "CASH":
        return {"ticker": CASH, "quantity": value}
    if kind in _NAMES or kind == "EQUI":
        return entries.unpriced(f"{_NAMES.get(kind, 'Ação')} {name or isin}", value, quantity)
    return entries.unknown(f"{kind or 'Ativo'} {name or isin}", quantity)


def _priced(balance: Any, kind: str, codes: dict[str, str], row: Row) -> Entry | None:
    """A listed holding or a bond. A loan is neither: its side may be the loan's or the share's."""
    name = _text(balance, "FinInstrmId/Desc")
    if kind == "GOVE" and (day := _text(balance, "FinInstrmAttrbts/MtrtyDt")):
        isin = _text(balance, "FinInstrmId/ISIN")
        return entries.bond(codes.get("SELC", ""), isin, name, row.read("MtrtyDt", day, parse_day))
    if not re.match("EQUI|SHAR|FUTU|OP", kind) or "CONTRATO BTC" in codes:
        return None
    read = entries.future_ticker if kind == "FUTU" else entries.listed_ticker
    ticker = read(codes.get("BVMF", "")) or read(name)
    return {"ticker": ticker} if ticker else None
