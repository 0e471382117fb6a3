"""Types of command-line arguments that several commands take."""

import argparse
import datetime as dt


def iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2024-03-28") from None


def name_list(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names):  # An unset shell variable must not widen the run to everything.
        raise argparse.ArgumentTypeError(f"{text!r} holds an empty name")
    return names
