"""Splits CSV text into cells, keeping each row's line number."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import TOTAL
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.tables.header import HEADER_SEARCH_ROWS, Header, find_header
from gregas.tasks.sources.tables.sheet import PADDING, Sheet, wanted_places

SEPARATORS = ",;\t|@"
_LONGEST_HEADER = 20_000
_BATCH_ROWS = 100_000
_SMALL_BYTES = 1_000_000
_MOST_UNTITLED = 30  # columns after the last title; any more are a spreadsheet's padding
_WIDEST_PATTERN = 300  # cells; a regular expression for a wider row is too large to compile
# Excel leaves a line of ANBIMA's in one cell, and quotes it for its decimal commas.
_QUOTED_LINE = re.compile(rb'(?m)^"([^"\n]*@[^"\n]*)"$')


def read_delimited(text: bytes, layouts: Mapping[str, Layout]) -> Sheet:
    """The table in UTF-8 `text`, whatever its separator and whatever stands above it."""
    stream = io.BytesIO(text)
    lines = list(itertools.islice(stream, HEADER_SEARCH_ROWS))
    starts = [line[:_LONGEST_HEADER].decode(errors="replace").rstrip("\n") for line in lines]
    if not any(start.strip(PADDING) for start in starts):
        raise RefusedFileError("the file is empty")
    rows = [_split(start, separator) for start in starts for separator in SEPARATORS]
    found, header = find_header(rows, layouts)
    index, choice = divmod(found, len(SEPARATORS))
    separator = SEPARATORS[choice]
    body = text[sum(map(len, lines[: index + 1])) :]

    if separator == "@":
        body = _QUOTED_LINE.sub(rb"\1", body)
    cells = _regular_rows(body, header, separator, index + 2)
    if cells is None:
        cells = _irregular_rows(body, header, separator, index + 2)
    last_line = text.count(b"\n") + 1
    open_line = last_line if text[text.rfind(b"\n") + 1 :].strip() else None
    cells, warnings = _judge_widths(cells, header, open_line)
    above = rows[choice : found : len(SEPARATORS)]
    return Sheet(header, cells, above, separator, open_line, warnings=warnings)


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    titled = max((place + 1 for place, cell in enumerate(cells) if cell), default=0)
    return cells[: titled + _MOST_UNTITLED]


def _regular_rows(body: bytes, header: Header, separator: str, first: int) -> pl.DataFrame | None:
    """The fast way, for files in which every line is one full row."""
    width, mark = len(header.cells), f"\\x{ord(separator):02x}"
    if not body or body.startswith((b"\n", "\ufeff".encode())) or width > _WIDEST_PATTERN:
        return None
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    shapes = (
        pl.scan_lines(body, name="text")
        .select(
            is_row=pl.col("text").str.contains(f"^{cell}(?:{mark}{cell}){{{width - 1}}}$"),
            is_blank=pl.col("text").str.contains(f'^[\\s"{mark}]*$'),
            is_empty=pl.col("text") == "",
        )
        .collect(engine="streaming")
    )
    if not (shapes["is_row"] | shapes["is_empty"]).all():
        return None
    lines = (~shapes["is_blank"]).arg_true().cast(pl.Int64) + first
    if lines.len() < shapes.height:  # A blank line would take a whole row of memory.
        filled = itertools.compress(io.BytesIO(body), ~shapes["is_blank"])
        body = b"".join(filled)
    try:
        cells = (
            pl.scan_csv(
                body,
                has_header=False,
                separator=separator,
                schema=dict.fromkeys(map(str, range(width)), pl.String),
            )
            .select(map(str, wanted_places(header, len(body) < _SMALL_BYTES)))
            .collect()
        )
    except (pl.exceptions.PolarsError, OSError):
        return None
    if cells.height != lines.len():
        return None
    return cells.with_columns(line=lines, width=pl.lit(width, pl.Int64))


def _irregular_rows(body: bytes, header: Header, separator: str, first: int) -> pl.DataFrame:
    """The careful way, for short and long rows, stray quotes and cells of several lines."""
    places, width = wanted_places(header, len(body) < _SMALL_BYTES), len(header.cells)
    schema = {**dict.fromkeys(map(str, places), pl.String), "line": pl.Int64, "width": pl.Int64}

    def rows() -> Iterator[list[str | int]]:
        for line, cells in _records(body, separator, first):
            while len(cells) > width and not cells[-1].strip(PADDING):
                cells.pop()
            if "".join(cells).strip(PADDING):
                full = cells + [""] * (width - len(cells))
                yield [*(full[place] for place in places), line, len(cells)]

    source = rows()
    batches = [pl.DataFrame(schema=schema)]
    while batch := list(itertools.islice(source, _BATCH_ROWS)):
        batches.append(pl.DataFrame(batch, schema=schema, orient="row"))
    return pl.concat(batches)


def _records(body: bytes, separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
    spaces_after_quote = re.compile(f'" +(?=[{separator}\n]|$)')
    lines = (spaces_after_quote.sub('"', line.decode()) for line in io.BytesIO(body))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise RefusedFileError(
            f"line {line} has a quotation mark out of place or never closed, so the file may be"
            f" cut or damaged ({error})"
        ) from error


def _judge_widths(
    cells: pl.DataFrame, header: Header, open_line: int | None
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Refuse a cut file, and mark the rows whose cells may have slipped a column."""
    full = len(header.cells)
    required = [header.places[name] for name in header.kind.required if name in header.places]
    if header.export and header.kind.table == "positions":  # any of its columns may give the side
        required = [*header.places.values()]
    needed = full if header.source in ("yahoo", "fred", "wide") else max(required, default=0) + 1
    if cells.height:
        line, width = cells["line"][-1], cells["width"][-1]
        is_habit = (cells["width"] == width).sum() > 1
        is_cut = line == open_line and width < full and (width < needed or not is_habit)
        is_total = any(re.search(TOTAL, str(cell).strip()) for cell in cells.row(-1))
        if (is_cut or 1 < width < needed) and not (is_total and header.kind.table == "positions"):
            raise RefusedFileError(
                f"the file is cut short: its last row, on line {line}, has {width} of {full} cells"
                + ("; if that line is only a note, delete it" if width == 1 else "")
            )
    is_bad = (pl.col("width") > full) | (pl.col("width") < needed)
    short = cells.filter(pl.col("width").is_between(needed, full - 1))["line"]
    warnings = []
    if short.len():
        warnings.append(
            f"{short.len()} rows, the first on line {short[0]}, have fewer cells than the header;"
            " their last columns were taken as empty"
        )
    problem = pl.lit(None, pl.String)
    if cells.select(is_bad.any()).item():
        problem = pl.when(is_bad).then(
            pl.format(f"the row has {{}} cells and the header {full}", "width")
        )
    return cells.with_columns(problem=problem).drop("width"), tuple(warnings)
