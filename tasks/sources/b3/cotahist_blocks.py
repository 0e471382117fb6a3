"""Streams a COTAHIST file as scanned blocks of lines, and checks its header and trailer."""

import contextlib
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.cotahist_scan import (
    FAULTS,
    LINE_LENGTH,
    UNREADABLE,
    Scan,
    scan_block,
)

HEADER, TRAILER = "00COTAHIST", "99COTAHIST"
BLOCK_BYTES = 8 << 20
_TRAILER_COUNT = slice(31, 42)
_THREADS = 2
_LONGEST_LINE = 4 * LINE_LENGTH


def read_blocks(member: Member) -> Iterator[Scan]:
    """Scans in file order, with the file's line numbers and a `problem` for each faulty row."""
    envelope = _Envelope()
    for scan in _scan_ahead(_whole_lines(member.text_chunks(BLOCK_BYTES))):
        rows = scan.rows.with_columns(pl.col("line") + envelope.lines)
        envelope.add(scan)
        yield replace(scan, rows=rows)
    envelope.close()


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        # A final CR may be half of a CRLF, so it cannot end a block.
        cut = (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1)
        if not cut and len(rest) > _LONGEST_LINE:
            cut = len(chunk)  # no line of COTAHIST: let it be refused before it fills the memory
        if cut:
            yield b"".join((rest, memoryview(chunk)[:cut]))
            rest = chunk[cut:]
        else:
            rest += chunk
    if rest:
        yield rest


def _scan_ahead(blocks: Iterable[bytes]) -> Iterator[Scan]:
    """Scan on other threads while this one reads and unzips, holding only a few blocks."""
    with ThreadPoolExecutor(_THREADS) as pool:
        pending: deque[Future[Scan]] = deque()
        for block in blocks:
            pending.append(pool.submit(_scan, block))
            if len(pending) > _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _scan(block: bytes) -> Scan:
    scan = scan_block(block)
    if any(len(text) > LINE_LENGTH for _, _, text in scan.other_lines):
        block = _as_saved_by_b3(block)
        scan = scan_block(block)
    return replace(scan, rows=_with_problems(scan.rows, block).drop("faults", "start"))


def _as_saved_by_b3(block: bytes) -> bytes:
    """Undo what makes an editor's lines too long: accents in UTF-8, and trailing spaces."""
    with contextlib.suppress(UnicodeDecodeError):
        block = block.decode().encode("latin-1", "replace")
    lines = (line[:LINE_LENGTH] + line[LINE_LENGTH:].rstrip() for line in block.splitlines())
    return b"\n".join(lines) + b"\n"


def _with_problems(rows: pl.DataFrame, block: bytes) -> pl.DataFrame:
    if not rows["faults"].to_numpy().any():
        return rows.with_columns(problem=pl.lit(None, pl.String))
    problems = [
        _describe(faults, block[start : start + LINE_LENGTH]) if faults else None
        for faults, start in rows.select("faults", "start").iter_rows()
    ]
    # The problem quotes what could not be read; the stand-in number must not reach quarantine.
    dates, numbers = pl.col("date", "expiry"), pl.col(pl.Float64, pl.Int64)
    return rows.with_columns(
        pl.when(dates.to_physical() != UNREADABLE).then(dates),
        pl.when((numbers >= 0) & numbers.is_finite()).then(numbers),
        problem=pl.Series(problems, dtype=pl.String),
    )


def _describe(faults: int, line: bytes) -> str:
    return "; ".join(
        f"unreadable {name}: {line[start:stop].decode('latin-1')!r}"
        for bit, (name, (start, stop)) in enumerate(FAULTS)
        if faults >> bit & 1
    )


class _Envelope:
    """A whole file is a header, then quotes, then a trailer that counts them."""

    def __init__(self) -> None:
        self.lines = 0
        self.quotes = 0
        self.has_header = False
        self.trailer_line = 0
        self.quotes_before_trailer = 0

    def add(self, scan: Scan) -> None:
        for line, quotes, text in scan.other_lines:
            self._add_other_line(self.lines + line, self.quotes + quotes, text)
        self.lines += scan.lines
        self.quotes += scan.quotes
        if self.quotes and not self.has_header:
            raise RefusedFileError("COTAHIST quotes without their header: the start is missing")
        if self.trailer_line and self.quotes > self.quotes_before_trailer:
            raise RefusedFileError(f"line {self.trailer_line}: quotes follow the trailer")

    def close(self) -> None:
        if not self.trailer_line:
            raise RefusedFileError(f"truncated: it ends at line {self.lines:,} with no trailer")
        if not self.quotes:
            raise RefusedFileError("a COTAHIST file with no quotes")

    def _add_other_line(self, line: int, quotes: int, text: str) -> None:
        if self.trailer_line:
            raise RefusedFileError(
                f"line {line}: text follows the trailer; load joined files one by one"
            )
        if not self.has_header:
            if quotes or not text.lstrip().startswith(HEADER):
                raise RefusedFileError("COTAHIST quotes without their header: the start is missing")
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
