"""The pieces that a report is made of. They hold plain text; page.html escapes all of it."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from gregas.tasks.report.parts.language import as_text, tr

Row = Mapping[str, Any]
MISSING = "–"


class Cell(NamedTuple):
    text: str
    tone: str = ""  # a class of page.css
    order: float | None = None  # what a sortable table sorts it by, if not by its text


class Column(NamedTuple):
    title: str
    key: str
    number: Callable[[Any], str | Cell] | None = None  # without it, the column is text
    group: str = ""
    is_below: bool = False  # on a line of its own under each row, where it is not empty


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Note:
    text: str
    tone: str = "absent"


@dataclass(frozen=True)
class Chart:
    caption: str
    source: str  # a data: address
    note: str = ""


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[Column]
    rows: list[list[Cell]]
    note: str = ""
    is_sortable: bool = False
    is_cards: bool = False  # On a phone, each row becomes a card with a line for each column.

    @property
    def across(self) -> list[Column]:
        """The columns that have a place in the header. Those below a row come last."""
        return [column for column in self.columns if not column.is_below]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper line of the header, with spans; empty if no column has a group."""
        names = [column.group for column in self.across]
        return [(name, len(list(run))) for name, run in itertools.groupby(names) if any(names)]


@dataclass(frozen=True)
class Beside:
    left: "Block"
    right: "Block"


Block = Heading | Note | Chart | Table | Beside


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    lead: str
    blocks: Sequence[Block]

    @property
    def has_warning(self) -> bool:
        """Shown on its title, since a folded section hides the warning itself."""
        return any(isinstance(each, Note) and each.tone == "warning" for each in self.blocks)


def warning(text: str) -> Note:
    return Note(text, "warning")


def table(
    caption: str,
    rows: pl.DataFrame | Sequence[Row],
    columns: Iterable[Column],
    note: str = "",
    limit: int = 30,
) -> Table:
    """Format the first `limit` rows, and say so if there are more."""
    columns, shown = list(columns), rows[:limit]
    records = shown.to_dicts() if isinstance(shown, pl.DataFrame) else shown
    if len(rows) > limit:
        cut = tr("The first {shown} of {count} rows.", shown=limit, count=len(rows))
        note = f"{cut} {note}"
    cells = [[_cell(row.get(column.key), column) for column in columns] for row in records]
    return Table(caption, columns, cells, note)


def _cell(value: Any, column: Column) -> Cell:
    if value is None:
        return Cell(MISSING, "muted")
    if isinstance(value, Cell):
        return value
    if not column.number:
        return Cell(as_text(value))
    shown = column.number(value)
    cell = shown if isinstance(shown, Cell) else Cell(shown)
    return cell._replace(order=value) if isinstance(value, int | float) else cell
