"""Translates the English messages that the rest of gregas words, such as why a file was refused.

The catalog lists each message's form. A plain field, such as {name}, is the user's text and is
kept. One marked {cause:message} is another message, and {day:figures} has numbers and dates.
The other marks only narrow or widen what a field may hold.
"""

import datetime as dt
import re
import string
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files

import yaml

from gregas.quant.portfolio.caveats import MEANINGS
from gregas.tasks.report.parts.language import as_text, catalog, finding

_LONGEST = 1500  # characters; matching is not linear
_NEXT_SENTENCE = r"(?<=\.) (?=[A-Z`])"
# Only a message may run on into another sentence, which would otherwise stay in English.
_WITHIN_A_SENTENCE = f"(?:(?!{_NEXT_SENTENCE}).)+?"
_FIELDS = {
    "message": ".+?",
    "text": ".+",
    "file": r"[\w .()-]+\.[A-Za-z]{2,7}",
    "tickers": "[^a-z]+?",
}
_FIGURE = re.compile(r"(?<![\w.])(?:(?P<date>\d{4}-\d\d-\d\d)|\d+(?:,\d{3})*(?:\.\d+)?)")


@cache
def portuguese() -> dict[str, dict[str, str]]:
    text = files(__package__).joinpath("pt_messages.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def translated(message: str, code_mark: str = "`") -> str | None:
    """In the current language, or None if any part of it has no known form.

    Args:
        code_mark: Stands around a column's name or a cell's text.
    """
    if catalog()["tag"] == "en":
        return message
    return _in_portuguese(message, code_mark) if len(message) <= _LONGEST else None


def figures(text: str) -> str:
    """A list of holdings, dates or amounts, as the current language writes it."""
    if catalog()["tag"] == "en":
        return text
    for pattern, own in portuguese()["within_figures"].items():
        text = re.sub(rf"(?<= ){pattern}\b", own, text)
    return _FIGURE.sub(_figure, text)


def _figure(found: re.Match[str]) -> str:
    if found["date"]:
        with suppress(ValueError):
            return as_text(dt.date.fromisoformat(found["date"]))
    return found[0].translate(str.maketrans(",.", catalog()["separators"]))


@lru_cache(maxsize=1024)
def _in_portuguese(message: str, code_mark: str) -> str | None:
    for pattern, kinds, own in _forms():
        if found := pattern.fullmatch(message):
            fields: dict[str, str | None] = found.groupdict()
            for name, text in found.groupdict().items():
                if kinds[name] == "message":
                    fields[name] = _in_portuguese(text, code_mark)
                elif kinds[name] == "figures":
                    fields[name] = figures(text)
            if all(fields.values()):
                return own.format(**fields)
    for code, meaning in MEANINGS.items():
        if message == meaning:
            return str(catalog()["caveats"][code])
    for gap in re.finditer(_NEXT_SENTENCE, message):
        first = _in_portuguese(message[: gap.start()], code_mark)
        if first and (rest := _in_portuguese(message[gap.end() :], code_mark)):
            return f"{first} {rest}"
    return finding(message, code_mark)


@cache
def _forms() -> list[tuple[re.Pattern[str], dict[str, str], str]]:
    """Each form as a pattern, with the kinds of its fields and its Portuguese."""
    forms = []
    for english, own in portuguese()["messages"].items():
        pattern, kinds = "", {}
        for literal, name, kind, _ in string.Formatter().parse(english):
            pattern += re.escape(literal)
            if name:
                kinds[name] = kind or ""
                pattern += f"(?P<{name}>{_FIELDS.get(kinds[name], _WITHIN_A_SENTENCE)})"
        forms.append((re.compile(pattern), kinds, own))
    return forms
