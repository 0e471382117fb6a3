"""`gregas.tasks.what_if`, as it was released. `gregas.open(home).risk` has taken its place."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from gregas.tasks.api import Client
from gregas.tasks.api.what_if.result import Risk
from gregas.tasks.home import Home
from gregas.tasks.sources.records import ReadOptions

__all__ = ["Risk", "risk"]


def risk(
    file: str | Path | None = None,
    *,
    portfolio: str | None = None,
    add: Mapping[str, float] | None = None,
    date: dt.date | None = None,
    home: Home | str | Path | None = None,
    with_history: bool = True,
    options: ReadOptions | None = None,
) -> Risk:
    """`Client.risk`, on a client that is used once."""
    trades = {ticker: float(size) for ticker, size in (add or {}).items()}
    return Client(home).risk(
        file,
        portfolio=portfolio,
        add=trades,
        date=date,
        with_history=bool(with_history),
        options=options,
    )
