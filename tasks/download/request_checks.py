"""Finds the mistakes in a request that can be seen before anything is downloaded for it."""

import datetime as dt
import difflib
from collections.abc import Collection

from gregas.quant.markets import market_by_name
from gregas.tasks.download import coverage
from gregas.tasks.download.inbox import has_waiting_files
from gregas.tasks.download.span import brasilia_time
from gregas.tasks.errors import GregasError
from gregas.tasks.warehouse.database import Warehouse


def check_request(
    warehouse: Warehouse, first: dt.date | None, last: dt.date, underlyings: Collection[str]
) -> list[str]:
    """Raise GregasError for what no download can put right, and return doubts about the rest."""
    today = brasilia_time(None).date()
    if first and first > today:
        raise GregasError(f"The first date, {first}, is in the future. Nothing was downloaded.")
    if not underlyings or has_waiting_files(warehouse):  # A waiting file may bring any name.
        return []
    rows = warehouse.connection.execute(
        "SELECT ticker FROM instruments UNION SELECT portfolio FROM positions"
    ).fetchall()
    known = sorted(name for (name,) in rows)
    days = set(coverage.sessions(first or coverage.shift(last, 0), min(last, today)))
    may_be_listed = not first or not days <= coverage.cotahist_days(warehouse)
    doubts = []
    for name in (name for name in underlyings if name not in known):
        near = difflib.get_close_matches(name.upper(), known, n=3)
        hint = f" Nearest: {', '.join(near)}." if near else ""
        if not (market_by_name(name) or name in warehouse.settings.markets.tickers):
            raise GregasError(
                f"Unknown underlying {name!r}.{hint} Give each portfolio, or each ticker such as "
                "PETR4, by itself. Nothing was downloaded."
            )
        if not may_be_listed:
            raise GregasError(f"Unknown underlying {name!r}.{hint} Nothing was downloaded.")
        if known:
            doubts.append(f"Nothing of {name} is stored yet, so it may be mistyped.{hint}")
    return doubts
