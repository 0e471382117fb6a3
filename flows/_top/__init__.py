"""A daily pipeline for listed options: Greeks, VaR, prices and backtests in DuckDB.

import gregas

gregas.load(["market", "book.xlsx"], home="my-home")
gregas.run(home="my-home", offline=True)
gregas.open("my-home").risk({"PETR4": 1000})
"""

# This folder installs as the package `gregas` itself. Every command starts here, so each name is
# imported only when it is asked for.

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gregas.flows.interface import load, run
    from gregas.flows.portfolios import remove, restore
    from gregas.tasks.api import Client
    from gregas.tasks.api.arguments import PathLike
    from gregas.tasks.api.what_if.result import Risk
    from gregas.tasks.errors import GregasError
    from gregas.tasks.home import Home
    from gregas.tasks.sources.records import ReadOptions

__all__ = [
    "Client",
    "GregasError",
    "ReadOptions",
    "Risk",
    "load",
    "open",
    "remove",
    "restore",
    "run",
]

_MODULES = {
    "Client": "gregas.tasks.api",
    "GregasError": "gregas.tasks.errors",
    "ReadOptions": "gregas.tasks.sources.records",
    "Risk": "gregas.tasks.api.what_if.result",
    "load": "gregas.flows.interface",
    "remove": "gregas.flows.portfolios",
    "restore": "gregas.flows.portfolios",
    "run": "gregas.flows.interface",
}


def open(home: Home | PathLike | None = None) -> Client:
    """A client of the warehouse in `home`: by default $GREGAS_HOME, else ~/gregas-data.

    Raises:
        GregasError: If nothing is published there.
    """
    from gregas.tasks.api import Client

    client = Client(home)
    client.connect().close()
    return client


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'gregas' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name]), name)
