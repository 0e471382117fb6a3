"""What a stage declares, so that one engine can plan, batch, resume and invalidate all of them.

A stage's results are cut into cells, one per key (an underlying or a portfolio) and session. The
engine hands `compute` only the rows that `reads` declares, and the same declarations decide what
a changed input makes stale. A cell must depend on nothing outside its own declared windows,
whatever else its batch brings along.
"""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import Market
from gregas.tasks.settings import Settings

Frames = dict[str, pl.DataFrame]

ALL_HISTORY = 100_000  # sessions
CELLS = pl.Schema({"key": pl.String, "market": pl.String, "date": pl.Date, "weight": pl.Int64})
LINKS = pl.Schema({"key": pl.String, "linked": pl.String})


@dataclass(frozen=True)
class Read:
    """The rows of one table that a cell dated d needs: `back` sessions before d to `ahead` after.

    A negative `ahead` ends the window before d. `of` says whose rows: the cell's own key, the
    keys that the stage's `links` ties to it, or its market (for `curve_vertices`). Undated rows
    are always included. Rows arrive in no particular order, in the frame named `name` or, by
    default, after the table.
    """

    table: str
    back: int = 0
    ahead: int = 0
    of: Literal["own", "linked", "market"] = "own"
    columns: tuple[str, ...] = ()  # empty: all
    where: str = "true"  # SQL
    name: str | None = None
    # SQL for rows that are derived on loading `table`, and that are read in its place.
    derived: str | None = None
    # If any are given, only the rows of these first and last dates are read, and so computed.
    only_during: tuple[tuple[dt.date, dt.date], ...] = ()

    @property
    def condition(self) -> str:
        """SQL for the rows wanted within the window."""
        spans = (f"date BETWEEN '{first}' AND '{last}'" for first, last in self.only_during)
        return f"({self.where}) AND ({' OR '.join(spans) or 'true'})"


class Refusal(NamedTuple):
    """A row of a key's input that the whole warehouse shows to be wrong, as a batch could not."""

    key: str
    ticker: str
    since: dt.date | None  # the row's own date
    cause: str


class Survey(NamedTuple):
    """What a stage finds in the whole warehouse before any batch is cut."""

    cells: pl.DataFrame  # CELLS
    links: pl.DataFrame  # LINKS
    refusals: tuple[Refusal, ...] = ()


@dataclass(frozen=True)
class Batch:
    """Cells of one market that are computed together."""

    market: Market
    cells: pl.DataFrame  # key, date
    links: pl.DataFrame  # key, linked
    refusals: tuple[Refusal, ...] = ()  # `compute` decides which cells they fail

    @classmethod
    def of(
        cls, market: Market, cells: pl.DataFrame, links: pl.DataFrame, refusals: Iterable[Refusal]
    ) -> Self:
        """A batch of `cells`, with the links and refusals of their keys only."""
        keys = set(cells["key"].unique())
        own = tuple(each for each in refusals if each.key in keys)
        return cls(market, cells, links.join(cells, on="key", how="semi"), own)

    @property
    def keys(self) -> list[str]:
        return self.cells["key"].unique().sort().to_list()

    @property
    def first(self) -> dt.date:
        return self.cells["date"].sort().item(0)

    @property
    def last(self) -> dt.date:
        return self.cells["date"].sort().item(-1)

    def within(
        self, frame: pl.DataFrame, key: str = "underlying", date: str = "date"
    ) -> pl.DataFrame:
        """The rows of `frame` that belong to the batch's cells."""
        on: dict[str, Any] = {"left_on": [key, date], "right_on": ["key", "date"]}
        if frame.select(key, date).join(self.cells, how="anti", **on).is_empty():
            return frame  # the usual case, which spares a copy of every column
        return frame.join(self.cells, how="semi", maintain_order="left", **on)


def option_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """A cell for each underlying and session with option quotes."""
    return connection.sql(
        "SELECT key, market, date, row_count AS weight FROM internal.input_days "
        "WHERE table_name = 'option_quotes'"
    ).pl()


@dataclass(frozen=True)
class Stage:
    """A calculation whose results are dated.

    `compute` returns a frame for each table in `writes`, matched to its columns by name. It may
    run on another machine, so it touches no file. Rows outside the batch's cells are dropped.
    """

    name: str
    writes: tuple[str, ...]
    reads: Callable[[Settings], tuple[Read, ...]]
    compute: Callable[[Frames, Batch, Settings], Frames]
    # The settings that shape the results: when their repr changes, every cell is stale.
    shaped_by: Callable[[Settings], object]
    # key, market, date and weight (about the rows that the cell brings into memory).
    cells: Callable[[DuckDBPyConnection, Settings], pl.DataFrame] = option_days
    # key, linked: the underlyings behind each key, for reads `of="linked"`.
    links: Callable[[DuckDBPyConnection, Settings], pl.DataFrame] | None = None
    key_column: str = "underlying"
    date_column: str = "date"
    batch_weight: int = 400_000  # a batch also stays within one calendar year
    revision: int = 1  # raise it when a correction changes stored results
    # `cells` and `links` at once, with refusals. Stages that share it share one call in a plan.
    survey: Callable[[DuckDBPyConnection, Settings], Survey] | None = None
    # Adds this stage's own links to a survey that it shares.
    with_more_links: Callable[[Survey, Settings], Survey] = lambda survey, settings: survey
    # Leaves out those of the survey's cells that this stage has no result for.
    narrow_cells: Callable[[pl.DataFrame], pl.DataFrame] | None = None


@dataclass(frozen=True)
class Summary:
    """A calculation over a key's whole stored history, such as a backtest.

    `refresh` runs in a transaction after the stages. It gets the keys whose rows changed in any
    table of `reads`, and replaces their results. It may return warnings for the user.
    """

    name: str
    reads: tuple[str, ...]
    refresh: Callable[[DuckDBPyConnection, Settings, list[str]], list[str] | None]
    shaped_by: Callable[[Settings], object]
    revision: int = 1
