"""A table as found in a file, before its cells are given types."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from gregas.tasks.sources.tables.header import Header

# Ends the text of a workbook's numeric cell, whose decimal mark is beyond doubt. It is invisible.
EXACT = "\u2063"
PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff" + EXACT


@dataclass(frozen=True)
class Sheet:
    """`cells` has `line`, `problem` and a column named by each place in the header."""

    header: Header
    cells: pl.DataFrame
    above: Sequence[Sequence[str]] = ()  # the rows before the header
    separator: str | None = None
    open_line: int | None = None  # the last line of a CSV, if it has no line end
    title: str | None = None  # of a worksheet
    warnings: tuple[str, ...] = ()

    def column(self, place: int) -> pl.Series:
        return self.cells[str(place)]

    def text(self, place: int) -> pl.Series:
        """The cells as trimmed text, and "" where there is none."""
        cells = self.column(place)
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration):
            return pl.repeat("", cells.len(), eager=True)
        text = cells.cast(pl.String).fill_null("").str.strip_chars(PADDING)
        return text.str.replace(r'^="\s*(.*?)\s*"$', "$1")

    def spare_places(self) -> list[int]:
        """Of the columns that were read and give no tidy one."""
        used = self.header.places.values()
        return [p for p in range(len(self.header.cells)) if p not in used and str(p) in self.cells]

    def with_column(self, name: str, cells: pl.Series) -> "Sheet":
        """With these cells as the tidy column `name`, in place of any that gave it."""
        header = self.header
        place = header.places.get(name, len(header.cells))
        titles = [*header.cells, *([] if name in header.places else [name])]
        header = replace(header, cells=titles, places=header.places | {name: place})
        return replace(self, header=header, cells=self.cells.with_columns(cells.alias(str(place))))


def wanted_places(header: Header, is_small: bool = False) -> list[int]:
    """The columns worth reading. Only options and exports come large enough for it to matter."""
    if not is_small and (header.kind.name == "options" or header.export):
        return sorted(set(header.places.values()))
    return list(range(len(header.cells)))


def trim(text: str) -> str:
    """A cell without padding, or the ="..." that keeps Excel from converting it."""
    text = text.strip(PADDING)
    return text[2:-1].strip(PADDING) if text.startswith('="') and text.endswith('"') else text
