"""The language in which the report is being written, with its numbers and dates.

The code is in English. Another language is a catalog beside this file, named for it.
"""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from gregas.tasks.errors import GregasError
from gregas.tasks.settings.report import LANGUAGES

_ENGLISH: dict[str, Any] = {
    "tag": "en",
    "separators": ",.",  # of thousands, then of decimals
    "date": "%Y-%m-%d",
    # Named here, since strftime would follow the machine's locale.
    "months": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "weekdays": "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    **{part: {} for part in ("texts", "nouns", "codes", "caveats", "findings")},
}
_current = ContextVar("language", default="en")


@contextmanager
def written_in(language: str) -> Iterator[None]:
    if language not in LANGUAGES:
        raise GregasError(f"The report has no language {language!r}. Try {' or '.join(LANGUAGES)}.")
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def catalog() -> dict[str, Any]:
    return _read(_current.get())


@cache
def _read(language: str) -> dict[str, Any]:
    if language == "en":
        return _ENGLISH
    text = files(__package__).joinpath(f"{language}.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def tr(text: str, /, **values: Any) -> str:
    """Translate `text` and fill its fields. Dates and counts are formatted, and names left be."""
    shown = {name: as_text(value) for name, value in values.items()}
    return str(catalog()["texts"].get(text, text)).format(**shown)


def phrase(text: str) -> str:
    """Marks a constant for the catalog. It is translated where it is used."""
    return text


def as_text(value: Any) -> str:
    if isinstance(value, dt.date):
        return value.strftime(catalog()["date"])
    return number(value, ",") if isinstance(value, int) else str(value)


def number(value: float, form: str) -> str:
    """`format`, with the language's separators and a true minus sign."""
    return format(value, form).translate(str.maketrans(",.-", catalog()["separators"] + "−"))


def month(date: dt.date) -> str:
    return str(catalog()["months"].split()[date.month - 1])


def weekday(date: dt.date) -> str:
    return str(catalog()["weekdays"].split()[date.weekday()])


def finding(text: str, code_mark: str = "`") -> str | None:
    """A check's stored English sentence in this language; None if the catalog has no such form."""
    if catalog() is _ENGLISH:
        return text
    reasons = [_reason(each, code_mark) for each in text.split("; ")]
    return "; ".join(reasons) if all(reasons) else None


def _reason(text: str, mark: str) -> str:
    for pattern, translation in catalog()["findings"].items():
        if found := re.fullmatch(f"{pattern}(?P<examples>: .+)?", text):
            examples = f": {mark}{found['examples'][2:]}{mark}" if found["examples"] else ""
            return found.expand(translation.replace("`", mark)) + examples
    return ""
