"""Released functions of the report that the client's views have replaced."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.api.publication import Publication
from gregas.tasks.api.views.as_of import Ask, EmptyWarehouseError, choose
from gregas.tasks.report.parts import scope as current
from gregas.tasks.warehouse.statements import execute


class Scope(current.Scope):
    """A scope on a connection of the caller's."""

    connection: DuckDBPyConnection
    resources: ExitStack

    def __init__(
        self,
        connection: DuckDBPyConnection,
        date: dt.date,
        is_past: bool,
        underlyings: tuple[str, ...],
        confidence: float,
        is_older_format: bool = False,
        resources: ExitStack | None = None,
    ) -> None:
        ask = _asking(connection)
        super().__init__(ask, date, is_past, underlyings, confidence, is_older_format)
        vars(self).update(connection=connection, resources=resources or ExitStack())


def choose_scope(
    connection: DuckDBPyConnection, date: dt.date | None, underlyings: Sequence[str] | None
) -> Scope | None:
    with ExitStack() as stack:
        if is_older_format := is_older(connection):
            connection = stack.enter_context(upgraded_copy(connection))
        try:
            as_of = choose(_asking(connection), date, underlyings or (), is_older_format)
        except EmptyWarehouseError:
            return None
        scope = current.scope_of(as_of)
        choices = scope.date, scope.is_past, scope.underlyings, scope.confidence
        return Scope(connection, *choices, is_older_format, stack.pop_all())


def is_older(connection: DuckDBPyConnection) -> bool:
    return Publication(None).is_older_format(connection)


@contextmanager
def upgraded_copy(connection: DuckDBPyConnection) -> Iterator[DuckDBPyConnection]:
    publication = Publication(None)  # The copy lasts as long as this object.
    with publication.connect_upgraded(connection) as copy:
        yield copy


def expiries(scope: current.Scope, name: str) -> pl.DataFrame:
    return scope.underlying(name).expiries()


def option_exceptions(scope: current.Scope) -> pl.DataFrame:
    return scope.whole_market.option_exceptions()


def option_backtests(scope: current.Scope) -> pl.DataFrame:
    return scope.whole_market.option_backtests()


def kept_out(scope: current.Scope) -> tuple[int, int]:
    return scope.quality.kept_out()


def sessions_old(scope: current.Scope) -> int:
    return scope.quality.sessions_old()


def _asking(connection: DuckDBPyConnection) -> Ask:
    return lambda query, parameters: execute(connection, query, parameters or None)
