"""Streams that unpack a member of a zip, or a gzip."""

import copy
import gzip
import io
import zipfile
from typing import IO, Any, cast

from isal import igzip_lib

_READ_BYTES = 1 << 20


def open_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    if entry.compress_type == zipfile.ZIP_DEFLATED:
        return cast("IO[bytes]", _Inflating(archive, entry))
    return archive.open(entry)


def open_gzip(stream: IO[bytes]) -> IO[bytes]:
    """Closing it closes `stream`."""
    unpacked = gzip.GzipFile(fileobj=stream, mode="rb")
    unpacked.myfileobj = cast("io.FileIO", stream)
    return cast("IO[bytes]", unpacked)


class _Inflating(io.RawIOBase):
    """A deflated member read with ISA-L, which is three times as fast as zipfile's zlib."""

    def __init__(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
        self._entry = entry
        # This flag reads bare deflate, and sums its CRC-32 on the way.
        self._inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP_NO_HDR)
        # Described as stored and with no checksum, the member comes back still deflated.
        as_stored: Any = copy.copy(entry)
        as_stored.compress_type, as_stored.CRC = zipfile.ZIP_STORED, None
        as_stored.file_size = entry.compress_size
        self._deflated = archive.open(as_stored)

    def read(self, size: int = _READ_BYTES) -> bytes:
        while not self._inflater.eof:
            needs_input = self._inflater.needs_input
            deflated = self._deflated.read(_READ_BYTES) if needs_input else b""
            if data := self._inflater.decompress(deflated, size):
                return data
            if needs_input and not deflated and not self._inflater.eof:
                raise EOFError
        if self._inflater.crc != self._entry.CRC:
            raise zipfile.BadZipFile(f"Bad CRC-32 for file {self._entry.filename!r}")
        return b""
