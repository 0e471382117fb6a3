"""Which files of a folder are data, and what to call them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from gregas.tasks.errors import GregasError

# Notes, and what browsers, Office and file managers call their own files.
_IGNORED_PREFIXES = (".", "~$", "readme", "license", "licence", "thumbs.db")
_IGNORED_SUFFIXES = (".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp", ".ini")


def is_ignored(name: str) -> bool:
    return name.lower().startswith(_IGNORED_PREFIXES) or name.lower().endswith(_IGNORED_SUFFIXES)


def legible(name: str) -> str:
    """A name that can be stored and printed: bytes that are not UTF-8 are read as Latin-1."""
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in name)


def files_in(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and those under the folders named in order of name."""
    found = []
    for path in (Path(each).expanduser().absolute() for each in paths):
        if path.is_dir():
            inside = list(_walk(path, set()))
            if not inside:
                raise GregasError(f"{path}: the folder holds no file to load.")
            found += inside
        elif path.is_file():
            found.append(path)
        else:
            raise GregasError(f"{path}: no such file or folder.")
    return list(dict.fromkeys(each.resolve() for each in found))


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Follows links, into each folder once."""
    seen.add(folder.resolve())
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise GregasError(f"{folder} cannot be read: {error.strerror}.") from error
    for path in (each for each in paths if not is_ignored(each.name)):
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() not in seen:
            yield from _walk(path, seen)
