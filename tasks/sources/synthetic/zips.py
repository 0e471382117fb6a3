"""Zip files whose bytes depend on their content alone."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO


@contextmanager
def zip_member(target: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    """Write a zip of one member. Opened by name, it is stamped 1980 and not with the clock."""
    with (
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        yield member


def zipped(name: str, content: bytes) -> bytes:
    buffer = io.BytesIO()
    with zip_member(buffer, name) as member:
        member.write(content)
    return buffer.getvalue()
