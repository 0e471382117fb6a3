"""What a command needs of the system around it, on Windows and as a service too."""

import codecs
import errno
import io
import os
import sys
from pathlib import Path
from typing import TextIO

from gregas.quant.support import kernel_cache
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, for which Windows picks a code page that lacks most signs."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # under pythonw
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def has_lost_its_reader(error: OSError) -> bool:
    """As in `gregas ... | head`. Windows calls a write to a closed pipe an invalid argument."""
    is_windows_pipe = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows_pipe


def silence(stream: TextIO) -> None:
    """Send what is still to be written nowhere, or it fails again when Python exits."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)


def tell(text: str, stream: TextIO) -> None:
    """Print a line of progress. The work goes on if its pipe or terminal has been closed."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        silence(stream)


def read_standard_input() -> str:
    """A file saved by Windows may be UTF-8 or UTF-16 with a mark, or in the local code page."""
    if not isinstance(sys.stdin, io.TextIOWrapper) or sys.stdin.isatty():
        return sys.stdin.read()
    data = sys.stdin.buffer.read()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16" if is_utf16 else "utf-8-sig", sys.stdin.encoding):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise GregasError("Standard input is not UTF-8: save the query in that encoding.")


def use_home_for_kernels(home: Home) -> None:
    """Keep compiled code in the home, if no folder of the installation's or the user's can."""
    if home.root.is_dir():
        kernel_cache.find_folder()
        kernel_cache.replace_temporary_folder(str(home.root / "cache"))
