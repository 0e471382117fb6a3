"""What is loaded, missing, stale, quarantined or refused in a warehouse."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.tasks.api.display import Block, Table, as_html, as_text
from gregas.tasks.api.views.quality import gaps_in

_ROWS_SHOWN = 20
# Title, query, and what to say when it has no rows.
_SECTIONS = (
    ("Input", "FROM input_coverage", "nothing is loaded"),
    ("Gaps: sessions with no rows between a series' first and last", "FROM gaps", "none"),
    ("Results", "FROM result_coverage", "none: compute them with `gregas run`"),
    ("Stale or failed results: the next run recomputes them", "FROM stale_results", "none"),
    (
        "Option quotes by what keeps them from a VaR",
        "SELECT var_status, count(*) AS quotes FROM option_analytics GROUP BY 1 ORDER BY 2 DESC",
        "none",
    ),
    (
        "Quarantine: the rows are in the `quarantine` table",
        "SELECT parse_filename(source) AS file, left(min(reason), 80) AS reason, count(*) AS rows "
        "FROM quarantine WHERE load_id IN (SELECT max(load_id) FROM loads GROUP BY file) "
        "GROUP BY source, regexp_replace(reason, '[0-9''\"].*', '') ORDER BY rows DESC",
        "empty",
    ),
    (
        "Refused files",
        "SELECT parse_filename(file) AS file, message FROM loads WHERE outcome = 'refused' "
        "AND load_id IN (SELECT max(load_id) FROM loads GROUP BY loads.file) ORDER BY load_id DESC",
        "none",
    ),
    ("Price jumps that look like an unrecorded split", "FROM price_jumps", "none"),
    (
        "Returns left out for an event of unknown size: load those dividends or splits",
        "SELECT ticker, count(*) AS days, max(date) AS latest FROM prices "
        "WHERE return_status IN ('unknown_event', 'unknown_split') "
        "AND ticker IN (FROM internal.tickers_in_use) GROUP BY ticker ORDER BY latest DESC, ticker",
        "none",
    ),
)
# From format 9.
_FAILED_CHECKS = (
    "Checks that stored rows fail: see the `validations` table",
    "SELECT table_name, check_name, sum(rows_failed)::BIGINT AS rows, min(date) AS first, "
    "max(date) AS last, left(arg_max(detail, (date, load_id)), 80) AS latest FROM validations "
    "WHERE NOT success AND severity = 'warning' AND expectation IS NOT NULL "
    "AND (load_id IS NULL OR load_id IN (SELECT max(load_id) FROM loads GROUP BY file)) "
    "GROUP BY ALL ORDER BY last DESC, table_name, check_name",
    "none",
)


class Section(NamedTuple):
    title: str
    rows: pl.DataFrame
    when_empty: str


class Status(tuple[Section, ...]):
    """The sections of `gregas status`."""

    def __repr__(self) -> str:
        return as_text(self._blocks()).strip()

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> Iterator[Block]:
        for title, rows, when_empty in self:
            if rows.height > _ROWS_SHOWN:
                title += f" (the first {_ROWS_SHOWN} of {rows.height:,})"
            if rows.is_empty():
                yield Table(title, (), [(when_empty,)])
            else:
                yield Table(title, rows.columns, rows.head(_ROWS_SHOWN).rows())


def read_status(connection: DuckDBPyConnection, format_version: int) -> Status:
    connection.register("gaps", gaps(connection).to_arrow())
    sections = (*_SECTIONS, _FAILED_CHECKS) if format_version > 8 else _SECTIONS
    return Status(
        Section(title, connection.sql(query).pl(), empty) for title, query, empty in sections
    )


def gaps(connection: DuckDBPyConnection) -> pl.DataFrame:
    """Sessions missing from the option quotes, their underlyings' prices, and the rates."""
    return gaps_in(connection.sql(sql.query("quality/input_days")).pl())
