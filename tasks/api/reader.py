"""What every group of the client's methods builds on: connections, queries and kept answers."""

from __future__ import annotations

import functools
import re
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from gregas.sql import query as query_text
from gregas.tasks.api.arguments import PathLike, as_home, as_name, shown
from gregas.tasks.api.memory import Answer
from gregas.tasks.api.publication import Publication, latest_stamp
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

if TYPE_CHECKING:
    import polars as pl


class _Reading(NamedTuple):
    publication: Publication
    published: DuckDBPyConnection
    current_format: Callable[[], DuckDBPyConnection]


class Reader:
    """Reads the latest publication of a home."""

    def __init__(self, home: Home | PathLike | None = None) -> None:
        self.home = as_home(home)
        self._latest = Publication(None)
        self._lock = threading.Lock()
        self._thread = threading.local()

    def __repr__(self) -> str:
        return f"gregas.open({str(self.home.root)!r})"

    def sql(
        self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None
    ) -> pl.DataFrame:
        """The rows of a DuckDB query. `parameters` fill its `?` or `$name` marks."""
        if not isinstance(query, str):
            raise GregasError(f"A query is text, such as 'FROM prices', not {shown(query)}.")
        if not isinstance(parameters, list | tuple | Mapping | None):
            raise GregasError(f"parameters is {shown(parameters)}, not a list or a dict.")
        with self._reading() as reading, reading.published.cursor() as cursor:
            return _rows(cursor, query, parameters)

    def connect(self) -> DuckDBPyConnection:
        """A read-only DuckDB connection to the latest publication, which the caller closes."""
        return connect(self.home)

    def query(self, name: str, /, **parameters: Any) -> pl.DataFrame:
        """The rows of `sql/queries/<name>.sql`, which takes those of `parameters` that it names."""
        text, marks = _named_query(as_name(name, "The query's name"))
        if missing := [mark for mark in marks if mark not in parameters]:
            raise GregasError(f"The query {name!r} needs {', '.join(missing)}.")
        used = {mark: parameters[mark] for mark in marks}
        used = {
            mark: each.to_list() if hasattr(each, "to_list") else each
            for mark, each in used.items()
        }

        def read() -> pl.DataFrame:
            with self._connection() as connection:
                return _rows(connection, text, used or None)

        return self._recall(("query", name, repr(used)), read).clone()

    @property
    def format_version(self) -> int:
        """The format of the warehouse as it was published."""
        return self._recall("format", lambda: self.sql("FROM warehouse_format").item(0, 0))

    @property
    def is_older_format(self) -> bool:
        """Whether an earlier gregas published the warehouse. Its missing tables read as empty."""
        with self._reading() as reading:
            return reading.publication.is_older_format(reading.published)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Within the block, this thread's calls all read one publication, opened once."""
        with self._reading():
            yield

    def forget(self) -> None:
        """Free the kept answers, and the upgraded copy of an older format. It stays usable."""
        with self._lock:
            self._latest = Publication(None)

    @contextmanager
    def _connection(self) -> Iterator[DuckDBPyConnection]:
        """A connection with today's tables. What is registered on it ends with the block."""
        with self._reading() as reading, reading.current_format().cursor() as cursor:
            yield cursor

    def _recall(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """Call `compute` once for each publication. The answer is shared, so never change it."""
        reading = getattr(self._thread, "reading", None)
        with suppress(KeyError):
            return (reading.publication if reading else self._publication()).memory[key]
        with self._reading() as reading:
            return reading.publication.memory.recall(key, compute)

    def _publication(self) -> Publication:
        with self._lock:
            if (stamp := latest_stamp(self.home)) != self._latest.stamp:
                self._latest = Publication(stamp)
            return self._latest

    @contextmanager
    def _reading(self) -> Iterator[_Reading]:
        if reading := getattr(self._thread, "reading", None):
            yield reading
            return
        with ExitStack() as stack:
            publication, published = self._open_latest()
            stack.enter_context(published)

            @functools.cache
            def current_format() -> DuckDBPyConnection:
                if not publication.is_older_format(published):
                    return published
                return stack.enter_context(publication.connect_upgraded(published))

            self._thread.reading = _Reading(publication, published, current_format)
            stack.callback(delattr, self._thread, "reading")
            yield self._thread.reading

    def _open_latest(self) -> tuple[Publication, DuckDBPyConnection]:
        while True:
            publication, connection = self._publication(), connect(self.home)
            if latest_stamp(self.home) == publication.stamp:
                return publication, connection
            connection.close()  # A publication came in between.


@functools.cache
def _named_query(name: str) -> tuple[str, tuple[str, ...]]:
    try:
        text = query_text(name)
    except OSError:
        raise GregasError(f"No query is named {name!r}.") from None
    marks = re.findall(r"\$([a-z_]\w*)", re.sub("--.*", "", text))
    return text, tuple(dict.fromkeys(marks))


def _rows(connection: DuckDBPyConnection, query: str, parameters: Any) -> pl.DataFrame:
    from polars.exceptions import PolarsError

    from gregas.tasks.warehouse.statements import execute

    try:
        return execute(connection, query, parameters)
    except duckdb.Error as error:
        raise GregasError(str(error)) from error
    except PolarsError as error:
        raise GregasError(
            "The result has a column that polars cannot hold, such as an INTERVAL: cast it to a "
            "number or to VARCHAR."
        ) from error
