"""Types of command-line arguments that several commands take."""

import argparse
import datetime as dt
import glob
from pathlib import Path


def iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2024-03-28") from None


def named_paths(text: str) -> list[Path]:
    """Windows shells leave a wildcard, as in *.csv, for the program to expand."""
    path = Path(text).expanduser()
    if path.exists() or not set("*?") & set(text):
        return [path]
    pattern = str(path).replace("[", "[[]")  # a bracket is part of a name there
    matches = sorted(Path(each) for each in glob.glob(pattern))  # noqa: PTH207 (may be absolute)
    return [each for each in matches if not each.name.startswith("~$")] or [path]  # Excel's lock


def name_list(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names):  # An unset shell variable must not widen the run to everything.
        raise argparse.ArgumentTypeError(f"{text!r} holds an empty name")
    return names
