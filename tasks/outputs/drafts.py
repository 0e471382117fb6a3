"""Writes a file so that it appears whole or not at all."""

import errno
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A path in a folder of its own, whose file replaces `target` when the block ends well.

    Not tempfile's folder: on Windows only its owner could read what was written there.
    """
    folder = target.with_name(f".draft-{uuid.uuid4().hex[:12]}")
    folder.mkdir()
    try:
        yield folder / target.name
        try:
            (folder / target.name).replace(target)
        except PermissionError as error:  # Windows will not replace a file that is open
            cause = "it is read-only, or open in another program such as Excel"
            raise PermissionError(errno.EACCES, cause) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
