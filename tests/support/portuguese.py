"""Finds what is left in English on a Portuguese page."""

import re
from functools import cache

from gregas.tasks.explorer.parts import wording
from gregas.tasks.report.parts import language, messages

WORD = re.compile(r"\b[^\W\d_]{2,}\b")
# An English decimal, English thousands, or an ISO date.
FIGURE = re.compile(r"\d\.(?:\d{1,2}|\d{4,})\b|\b0\.\d|\d,\d{3}[,.]\d|\d{4}-\d\d-\d\d")


@cache
def known_words():
    with language.written_in("pt"):
        catalogs = language.catalog(), messages.portuguese(), wording.portuguese()
    parts = [part for each in catalogs for part in each.values()]
    own = repr([list(part.values()) if isinstance(part, dict) else part for part in parts])
    return set(WORD.findall(re.sub(r"\{\w+\}|`[^`]+`", "", own).lower()))


def english_in(text, but=()):
    """Its words that no translation has, and its English figures. `but` has the user's names."""
    for name in but:
        text = text.replace(name, "")
    words = {each for each in WORD.findall(text) if not each.isupper()}
    return {each for each in words if each.lower() not in known_words()} | set(FIGURE.findall(text))
