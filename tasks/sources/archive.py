"""Opens a file and the zips and gzips around it, within the limits. Nothing is extracted."""

import codecs
import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from isal import isal_zlib

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings.inputs import LimitSettings
from gregas.tasks.sources.unpacking import open_entry, open_gzip

MEGABYTE = 1_000_000
HEAD_BYTES = 16_384
CHUNK_BYTES = 1 << 20

_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_SIGNATURE = b"\x1f\x8b\x08"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_DESKTOP_LITTER = {"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini"}
# Python unpacks the other methods without a bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ZIP_ERRORS: tuple[Any, ...] = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    isal_zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    OverflowError,
    ValueError,
)
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Member:
    """A file on disk or in a zip, which can be read many times."""

    names: tuple[str, ...]  # its own, then those of the zips around it
    size: int
    opener: Callable[[], IO[bytes]]
    limits: LimitSettings

    @property
    def name(self) -> str:
        return self.names[0]

    @cached_property
    def head(self) -> bytes:
        head = b""
        with closing(self.chunks(HEAD_BYTES)) as chunks:
            while len(head) < HEAD_BYTES and (chunk := next(chunks, b"")):
                head += chunk
        return head

    @cached_property
    def head_text(self) -> str:
        """The first characters that are not blank, good enough to recognise a format."""
        return self.head.decode(self._wide_encoding or "utf-8-sig", "replace").lstrip()

    def chunks(self, size: int = CHUNK_BYTES) -> Generator[bytes, None, None]:
        """The bytes in order: never more than the size that the limits were checked against."""
        left = self.size
        with _refusing_damage(), self.opener() as stream:
            while chunk := stream.read(min(size, left + 1)):
                left -= len(chunk)
                if left < 0:
                    raise RefusedFileError(f"damaged: {self.name} is longer than its stated size")
                yield chunk

    def text_chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """As `chunks`, but with no byte-order mark, and with UTF-16 and UTF-32 as UTF-8."""
        chunks = self.chunks(size)
        if self._wide_encoding:
            try:
                yield from map(str.encode, codecs.iterdecode(chunks, self._wide_encoding))
            except UnicodeError as error:
                raise RefusedFileError(f"damaged {self._wide_encoding} text: {error}") from error
        else:
            yield next(chunks, b"").removeprefix(codecs.BOM_UTF8)
            yield from chunks

    def read(self) -> bytes:
        self._check_fits_memory()
        return b"".join(self.chunks(max(self.size, CHUNK_BYTES)))

    def read_text(self) -> str:
        """The whole text: UTF-8 where it is valid, otherwise B3's Latin-1."""
        self._check_fits_memory()
        data = b"".join(self.text_chunks())
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    @cached_property
    def _wide_encoding(self) -> str | None:
        for mark, encoding in _WIDE_ENCODINGS.items():
            if self.head.startswith(mark):
                return encoding
        return None

    def _check_fits_memory(self) -> None:
        _check_size(f"{self.name} is read whole and", self.size, self.limits, "max_in_memory_mb")


@contextmanager
def open_members(path: Path, limits: LimitSettings) -> Iterator[list[Member]]:
    """The files inside `path`, or `path` itself if it is no zip. A workbook counts as one file."""
    with ExitStack() as stack:
        outer = Member((path.name,), checked_size(path, limits), lambda: path.open("rb"), limits)
        yield _Unzipper(limits, stack).unwrap(outer)


def checked_size(path: Path, limits: LimitSettings) -> int:
    """Refuse a file over the limit without reading a byte of it."""
    with _refusing_damage():
        if path.exists() and not path.is_file():
            raise RefusedFileError("not a regular file")
        size = path.stat().st_size
    _check_size("the file", size, limits, "max_file_mb")
    return size


class _Unzipper:
    """Keeps the totals that the limits apply to, across layers."""

    def __init__(self, limits: LimitSettings, stack: ExitStack) -> None:
        self.limits = limits
        self.stack = stack
        self.members = 0
        self.unzipped_bytes = 0

    def unwrap(self, member: Member) -> list[Member]:
        if member.head.startswith(_GZIP_SIGNATURE):
            return self.unwrap(self._gunzipped(member))
        archive = self._open(member)
        if archive is None:
            return [member]
        self._count(archive, depth=len(member.names))
        inside = [
            Member(
                (PurePosixPath(entry.filename).name, *member.names),
                entry.file_size,
                partial(open_entry, archive, entry),
                self.limits,
            )
            for entry in archive.infolist()
            if not entry.filename.endswith("/")
            and _DESKTOP_LITTER.isdisjoint(entry.filename.split("/"))
        ]
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            # The workbook's reader unzips it again, and might not stop at a false stated size.
            for part in inside:
                for _ in part.chunks():
                    pass
            return [member]
        if not inside:
            raise RefusedFileError("the zip is empty, which is B3's reply when it has no data")
        return [leaf for inner in inside for leaf in self.unwrap(inner)]

    def _gunzipped(self, member: Member) -> Member:
        """A gzip states its size only modulo 4 GB, so it is unpacked once to be measured."""
        self._check_depth(len(member.names))
        size = 0
        with _refusing_damage(), _open_gzip(member) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                size += len(chunk)
                total = self.unzipped_bytes + size
                _check_size(
                    "unzipped, the start of the file", total, self.limits, "max_unzipped_mb"
                )
        self.unzipped_bytes += size
        name = member.name[:-3] if member.name.lower().endswith(".gz") else member.name
        return Member((name, *member.names), size, partial(_open_gzip, member), self.limits)

    def _check_depth(self, depth: int) -> None:
        if depth > self.limits.max_nesting:
            raise RefusedFileError(
                f"zips are nested deeper than {self.limits.max_nesting} (limits.max_nesting)"
            )

    def _open(self, member: Member) -> zipfile.ZipFile | None:
        is_program = member.head.startswith(b"MZ")  # self-extracting: a zip follows the code
        if not (is_program or member.head.startswith(_ZIP_SIGNATURES)):
            return None
        with _refusing_damage():
            is_on_disk = len(member.names) == 1
            stream = member.opener() if is_on_disk else io.BytesIO(member.read())
            self.stack.enter_context(stream)
            if zipfile.is_zipfile(stream):
                return self.stack.enter_context(zipfile.ZipFile(stream))
        if is_program and b"\0" not in member.head:
            return None  # text that happens to start with those letters
        raise RefusedFileError("the zip is truncated or damaged: its directory is missing")

    def _count(self, archive: zipfile.ZipFile, depth: int) -> None:
        entries = archive.infolist()
        self.members += len(entries)
        self.unzipped_bytes += sum(entry.file_size for entry in entries)
        self._check_depth(depth)
        if self.members > self.limits.max_members:
            raise RefusedFileError(
                f"the zip holds {self.members:,} files, over the limit of "
                f"{self.limits.max_members:,} (limits.max_members)"
            )
        _check_size("unzipped, the file", self.unzipped_bytes, self.limits, "max_unzipped_mb")
        for entry in entries:
            if entry.flag_bits & 1:
                raise RefusedFileError(f"{entry.filename} needs a password: unzip it first")
            if entry.compress_type not in _METHODS:
                raise RefusedFileError(
                    f"{entry.filename} is zipped by a method other than deflate: unzip it first"
                )


def _open_gzip(member: Member) -> IO[bytes]:
    is_on_disk = len(member.names) == 1
    return open_gzip(member.opener() if is_on_disk else io.BytesIO(member.read()))


def _check_size(subject: str, size: int, limits: LimitSettings, setting: str) -> None:
    limit = getattr(limits, setting)
    if size > limit * MEGABYTE:
        raise RefusedFileError(
            f"{subject} has {size / MEGABYTE:,.1f} MB, over the limit of {limit:,g} MB "
            f"(limits.{setting})"
        )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        cause = str(error) or "it ends too soon"
        raise RefusedFileError(f"the zip is truncated or damaged: {cause}") from error
    except OSError as error:
        raise RefusedFileError(f"cannot be read: {error.strerror or error}") from error
