"""TaxaSwap: B3's reference curves, of which only PRE (DI x pré) is kept."""

import re
from itertools import pairwise

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.fields import Account, Row, parse_date
from gregas.tasks.sources.records import Parsed

CURVE = "PRE"
LINE_LENGTH = 72
_SEQUENCE, _DATE, _CURVE = slice(0, 6), slice(11, 19), slice(21, 26)
_CALENDAR_DAYS, _BUSINESS_DAYS, _RATE = slice(41, 46), slice(46, 51), slice(51, 66)
_RATE_SCALE = 1e9
_RECORD = re.compile(r"\d{19}[^\r\n]{22}\d{10}[+-]\d{14}")
# B3 prints about a hundred curves in order of code, dozens of them before PRE and after it.
_CURVES_OF_A_FULL_FILE = 10


def is_taxaswap(member: Member) -> bool:
    return bool(_RECORD.match(member.head_text))


def read_taxaswap(member: Member) -> Parsed:
    lines = _numbered_lines(member.read_text())
    vertices = [(number, text) for number, text in lines if text[_CURVE].strip() == CURVE]
    if not vertices:
        raise RefusedFileError(f"truncated or partial: this TaxaSwap file has no {CURVE} curve")
    curves = {text[_CURVE] for _, text in lines}
    if vertices[-1] == lines[-1] and len(curves) >= _CURVES_OF_A_FULL_FILE:
        raise RefusedFileError(f"truncated: it ends at line {lines[-1][0]}, within {CURVE}")

    account = Account("taxaswap", "curve_vertices")
    if len(lines) > len(vertices):
        account.skipped[f"curve other than {CURVE}"] = len(lines) - len(vertices)
    # Of the days that share a count of business days, the last is the business day itself.
    seen = set()
    for number, text in sorted(vertices, key=lambda line: line[1][_CALENDAR_DAYS], reverse=True):
        row = Row(number)
        date = row.read("date", text[_DATE], parse_date, "yyyymmdd")
        days = row.read("business days", text[_BUSINESS_DAYS], _parse_days)
        rate = row.read("rate", text[_RATE], _parse_rate)
        if not row.problems:
            if (date, days) in seen:
                account.skip("same business days as a later vertex")
                continue
            seen.add((date, days))
        account.keep("curve_vertices", row, date=date, curve=CURVE, business_days=days, rate=rate)
    account.rows["curve_vertices"].sort(key=lambda vertex: vertex["line"])
    account.warnings += _missing_lines(vertices)[:1]
    return account.close(len(lines), is_complete=True)


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    stripped = (line.rstrip(" \t\x1a") for line in re.split(r"\r\n?|\n", text))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line]
    for number, line in lines:
        if len(line) != LINE_LENGTH:
            raise RefusedFileError(
                f"truncated or damaged: line {number} has {len(line)} characters, not {LINE_LENGTH}"
            )
    return lines


def _missing_lines(vertices: list[tuple[int, str]]) -> list[str]:
    return [
        f"line {number}: the sequence number jumps, so vertices of {CURVE} may be missing"
        for (_, before), (number, after) in pairwise(vertices)
        if before[_DATE] == after[_DATE]
        and before[_SEQUENCE].isdecimal()
        and after[_SEQUENCE] != f"{int(before[_SEQUENCE]) + 1:06}"
    ]


def _parse_days(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(text)
    return int(text)


def _parse_rate(text: str) -> float:
    if text[0] not in "+-" or not text[1:].isdecimal():
        raise ValueError(text)
    return int(text) / _RATE_SCALE
