"""The explorer's own sentences. Numbers, dates and stored words are worded as in the report."""

import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl
import yaml

from gregas.tasks.errors import GregasError
from gregas.tasks.report.parts.language import as_text, catalog, phrase, written_in
from gregas.tasks.report.parts.messages import figures, translated
from gregas.tasks.report.parts.wording import fixed, percent, words

__all__ = ["as_text", "figures", "money", "name_of", "phrase", "shown", "tr", "written_in"]

MISSING = "–"
_CENTS_BELOW = 1000


class PageError(GregasError):
    """An error that is in the reader's language already."""


@cache
def portuguese() -> dict[str, dict[str, str]]:
    text = files(__package__).joinpath("pt.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def _own(part: str) -> dict[str, str]:
    return {} if catalog()["tag"] == "en" else portuguese()[part]


def tr(text: str, /, **values: Any) -> str:
    """Translate `text`, as the report does unless the explorer has its own, and fill its fields."""
    filled = {name: as_text(value) for name, value in values.items()}
    return (_own("texts").get(text) or catalog()["texts"].get(text, text)).format(**filled)


def message(english: str) -> str:
    """One of gregas's own messages. A rare one has no translation, and is marked as such."""
    own = translated(english, code_mark="")
    return own or tr("Original message, in English: {text}", text=english)


def name_of(code: str) -> str:
    """A status, a cause or another stored word."""
    return _own("codes").get(code) or words(code)


def gaps(left_out: str) -> str:
    """What a limit leaves out, which is stored in English."""
    for english, own in _own("gaps").items():
        left_out = re.sub(rf"(^|(?<=, )){re.escape(english)}\b", own, left_out)
    return left_out


def money(amount: float, sign: str = "") -> str:
    return fixed(2 if 0 < abs(amount) < _CENTS_BELOW else 0, sign)(amount)


def gain(amount: float) -> str:
    return money(amount, "+" if amount else "")


def basis_points(shock: float) -> str:
    return tr("{size} bp", size=fixed(0, "+")(1e4 * shock))


def alike(form: Callable[[Any], str], amounts: pl.Series) -> Callable[[Any], str]:
    """For a column of money, a form with no cents unless all of it is small."""
    if form in (money, gain) and amounts.count() and (amounts.abs() >= _CENTS_BELOW).any():
        return lambda amount: fixed(0, "+" if form is gain and round(amount) else "")(amount)
    return form


def shown(value: Any, form: Any = money) -> str:
    """`form(value)`, or a dash for a figure that is missing."""
    return MISSING if value is None or value != value else str(form(value))


price, share, change = fixed(2), percent(1), percent(1, "+")
