"""Streams a COTAHIST file through the scanner, and checks its header and trailer."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.cotahist_scan import (
    CODNEG,
    DATA,
    FAULTS,
    LINE_LENGTH,
    OLD_CURRENCY,
    UNREADABLE,
    Columns,
    Progress,
    scan,
)

HEADER, TRAILER = "00COTAHIST", "99COTAHIST"
BLOCK_BYTES = 1 << 20  # a larger one leaves the cache before it is scanned
_BLOCKS_AHEAD = 8
_TRAILER_COUNT = slice(31, 42)
_TICKER_FAULT = 1 << [field for _, field in FAULTS].index(CODNEG)
_LONGEST_LINE = 4 * LINE_LENGTH
# A header, a trailer, and one more, which is enough to refuse the file.
_MAX_OTHER_LINES = 3


@dataclass(frozen=True)
class Quotes:
    """A file's quotes, with the columns of `Columns` and a `problem` if any row has one."""

    options: pl.DataFrame
    spot: pl.DataFrame  # also the rows whose market is unreadable
    skipped: np.ndarray  # counts by market code, then OLD_CURRENCY
    count: int


def read_quotes(member: Member) -> Quotes:
    scanner = _Scanner(member.size)
    blocks = _whole_lines(member.text_chunks(BLOCK_BYTES))
    # Another thread reads and unzips the next blocks while this one scans.
    with ThreadPoolExecutor(1) as reader:
        coming = deque(reader.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
        while (block := coming.popleft().result()) is not None:
            coming.append(reader.submit(next, blocks, None))
            scanner.add(block)
    return scanner.close()


class _Scanner:
    def __init__(self, file_size: int) -> None:
        # Rows that stay unused are never touched, so they take no memory.
        self.capacity = file_size // LINE_LENGTH
        self.columns = Columns.allocate(self.capacity)
        self.done = Progress()
        self.skipped = np.zeros(OLD_CURRENCY + 1, np.int64)
        self.problems: dict[int, str] = {}  # by line
        self.envelope = _Envelope()

    def add(self, block: memoryview) -> None:
        done, skipped, others = self._scan(block)
        if any(stop - start > LINE_LENGTH for _, _, start, stop in others):
            block = memoryview(_as_saved_by_b3(bytes(block)))
            done, skipped, others = self._scan(block)
        for line, quotes, start, stop in others:
            self.envelope.add(line, quotes, str(block[start:stop], "latin-1"))
        self.envelope.check_encloses(done.quotes)
        self._note_problems(block, self.done.options, done.options)
        self._note_problems(block, self.capacity - done.spots, self.capacity - self.done.spots)
        self.done = done
        self.skipped += skipped

    def close(self) -> Quotes:
        if not self.envelope.trailer_line:
            raise RefusedFileError(f"truncated: it ends at line {self.done.lines} with no trailer")
        if not self.done.quotes:
            raise RefusedFileError("a COTAHIST file with no quotes")
        options = Columns(*(column[: self.done.options] for column in self.columns))
        spot = Columns(*(column[::-1][: self.done.spots].copy() for column in self.columns))
        return Quotes(
            _frame(options, self.problems),
            _frame(spot, self.problems),
            self.skipped,
            self.done.quotes,
        )

    def _scan(self, block: memoryview) -> tuple[Progress, np.ndarray, list[list[int]]]:
        skipped = np.zeros_like(self.skipped)
        others = np.empty((_MAX_OTHER_LINES, 4), np.int64)
        done, count = scan(np.frombuffer(block, np.uint8), self.columns, self.done, skipped, others)
        return done, skipped, others[:count].tolist()

    def _note_problems(self, block: memoryview, first_row: int, stop_row: int) -> None:
        columns = self.columns
        for row in first_row + np.flatnonzero(columns.faults[first_row:stop_row]):
            line, faults = block[columns.start[row] :], int(columns.faults[row])
            if faults & _TICKER_FAULT and _join_old_ticker(line, columns.ticker[row]):
                faults = columns.faults[row] = faults & ~_TICKER_FAULT
                if not faults:
                    continue
            self.problems[int(columns.line[row])] = "; ".join(
                f"unreadable {name}: {str(line[start:stop], 'latin-1')!r}"
                for bit, (name, (start, stop)) in enumerate(FAULTS)
                if faults >> bit & 1
            )


def _join_old_ticker(line: memoryview, view: np.ndarray) -> bool:
    """Until 1998 a ticker might have a space in it: PET 4 is PET4."""
    code, date = (bytes(line[start:stop]) for start, stop in (CODNEG, DATA))
    if date >= b"1999" or not re.fullmatch(rb"[A-Z0-9]+( +[A-Z0-9]+)+ *", code):
        return False
    ticker = code.replace(b" ", b"")
    view[0], view[4 : 4 + len(ticker)] = len(ticker), list(ticker)
    return True


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[memoryview]:
    rest = b""
    for chunk in chunks:
        # A final CR may be half of a CRLF, so it cannot end a block.
        cut = (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1)
        if not cut and len(rest) > _LONGEST_LINE:
            cut = len(chunk)  # no line of COTAHIST: let it be refused before it fills the memory
        if cut:
            # Only the line that spans two chunks is copied: this thread sets the pace for a zip.
            seam = (chunk.find(b"\n") + 1 or cut) if rest else 0
            if seam:
                yield memoryview(rest + chunk[:seam])
            if seam < cut:
                yield memoryview(chunk)[seam:cut]
            rest = chunk[cut:]
        else:
            rest += chunk
    if rest:
        yield memoryview(rest)


def _as_saved_by_b3(text: bytes) -> bytes:
    """Undo what makes an editor's lines too long: accents in UTF-8, and trailing spaces."""
    with suppress(UnicodeDecodeError):
        text = text.decode().encode("latin-1", "replace")
    lines = (line[:LINE_LENGTH] + line[LINE_LENGTH:].rstrip() for line in text.splitlines())
    return b"\n".join(lines) + b"\n"


def _frame(columns: Columns, problems: dict[int, str]) -> pl.DataFrame:
    """The arrays as they are, with no copy."""
    arrays = {
        name: pa.array(values) for name, values in columns._asdict().items() if values.ndim == 1
    }
    views = pa.py_buffer(columns.ticker)
    arrays["ticker"] = pa.Array.from_buffers(pa.string_view(), len(columns.ticker), [None, views])
    for name in ("date", "expiry"):
        arrays[name] = arrays[name].view(pa.date32())
    for name in ("bid", "ask"):
        arrays[name] = pl.Series(getattr(columns, name), nan_to_null=True)
    del arrays["start"], arrays["faults"]
    frame = pl.DataFrame([pl.Series(name, array) for name, array in arrays.items()])
    if not columns.faults.any():
        return frame
    # The problem quotes what could not be read; the stand-in number must not reach quarantine.
    problem = pl.col("line").replace_strict(problems, default=None, return_dtype=pl.String)
    dates = pl.col("date", "expiry")
    numbers = pl.col("close", "bid", "ask", "strike", "multiplier", "trades", "quantity")
    return frame.with_columns(
        pl.when(dates.to_physical() != UNREADABLE).then(dates),
        pl.when((numbers >= 0) & numbers.is_finite()).then(numbers),
        problem=problem,
    )


class _Envelope:
    """A whole file is a header, then quotes, then a trailer that counts them."""

    def __init__(self) -> None:
        self.has_header = False
        self.trailer_line = 0
        self.quotes_before_trailer = 0

    def check_encloses(self, quotes: int) -> None:
        if quotes and not self.has_header:
            raise RefusedFileError("COTAHIST quotes without their header: the start is missing")
        if self.trailer_line and quotes > self.quotes_before_trailer:
            raise RefusedFileError(f"line {self.trailer_line}: quotes follow the trailer")

    def add(self, line: int, quotes: int, text: str) -> None:
        if self.trailer_line:
            raise RefusedFileError(
                f"line {line}: text follows the trailer; load joined files one by one"
            )
        if not self.has_header:
            self.check_encloses(quotes)
            if not text.lstrip().startswith(HEADER):
                raise RefusedFileError(f"line {line}: not the header of COTAHIST: {text[:24]!r}")
            self.has_header = True
        elif text.startswith(TRAILER):
            self._check_count(line, quotes, text[_TRAILER_COUNT])
            self.trailer_line, self.quotes_before_trailer = line, quotes
        elif len(text) != LINE_LENGTH:
            raise RefusedFileError(
                f"truncated or damaged: line {line} has {len(text)} characters, not {LINE_LENGTH}"
            )
        else:
            raise RefusedFileError(f"line {line}: not a quote or a trailer: {text[:24]!r}")

    @staticmethod
    def _check_count(line: int, quotes: int, count: str) -> None:
        if not (count.isdecimal() and len(count) == _TRAILER_COUNT.stop - _TRAILER_COUNT.start):
            raise RefusedFileError(f"line {line}: unreadable count in the trailer: {count!r}")
        # B3 counts the header and the trailer in some files and not in others.
        if int(count) not in (quotes, quotes + 2):
            cause = "truncated" if int(count) > quotes else "damaged"
            raise RefusedFileError(
                f"{cause}: the trailer at line {line} counts {int(count):,} records, "
                f"but the file has {quotes + 2:,}"
            )
