"""Decodes a JSON reply of B3 or Banco Central, and recognises it by its keys."""

import json
import re
from typing import Any

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.cdi import read_cdi
from gregas.tasks.sources.b3.company_events import read_cash_dividends, read_corporate_events
from gregas.tasks.sources.b3.index_history import read_index_history
from gregas.tasks.sources.b3.ptax import is_ptax, read_ptax
from gregas.tasks.sources.records import Parsed, ReadOptions

_JSON_START = re.compile(r'"?(\s|\\[rnt])*(\[(\s|\\[rnt])*(\{|\]|$)|\{(\s|\\[rnt])*(\\?"|\}|$))')
_EVENT_LISTS = {"stockDividends", "cashDividends", "subscriptions"}


def is_json(member: Member) -> bool:
    return bool(_JSON_START.match(member.head_text))


def read_json_reply(member: Member, options: ReadOptions) -> Parsed:
    reply = _decode(member.read_text())
    if isinstance(reply, str):  # B3 sometimes encodes its reply twice
        reply = _decode(reply)
    if not reply:
        raise RefusedFileError("the JSON is empty: the service had no data for that request")
    items = reply if isinstance(reply, list) else [reply]
    if all(isinstance(item, dict) for item in items):
        keys = set(items[0])
        if keys >= {"data", "valor"}:
            return read_cdi(items, member.names, options)
        if len(items) == 1 and is_ptax(items[0]):
            return read_ptax(items[0])
        if keys & _EVENT_LISTS:
            return read_corporate_events(items)
        if keys >= {"page", "results"}:
            return read_cash_dividends(items, member.names, options)
        if "results" in keys and len(items) == 1 and _is_index_history(items[0]):
            return read_index_history(items[0], member.names, options)
    raise RefusedFileError(
        "JSON that is none of B3's index history, cash dividends or corporate events, nor Banco "
        f"Central's CDI or PTAX: it starts {member.head_text[:80]!r}"
    )


def _is_index_history(reply: dict[str, Any]) -> bool:
    results = reply["results"]
    first = results[0] if isinstance(results, list) and results else None
    return reply.keys() >= {"min", "max"} or (isinstance(first, dict) and "rateValue1" in first)


def _decode(text: str) -> Any:
    try:
        return json.loads(text.rstrip("\x1a"))
    except json.JSONDecodeError as error:
        raise RefusedFileError(
            f"truncated or damaged JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise RefusedFileError(f"damaged JSON: {error}") from error
