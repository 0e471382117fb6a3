"""Headings, notices and tiles. They are escaped HTML, since Markdown would reword users' names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Literal, NamedTuple

import streamlit as st

from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.parts.wording import PageError, message

Tone = Literal["note", "watch", "bad"]


class Tile(NamedTuple):
    label: str
    value: str
    remark: str = ""
    tone: Tone = "note"


def heading(title: str, explanation: str = "") -> None:
    below = f'<p class="remark">{_text(explanation)}</p>' if explanation else ""
    st.html(f'<h2 class="heading">{escape(title)}</h2>{below}')


def remark(text: str) -> None:
    st.html(f'<p class="remark">{_text(text)}</p>')


def notice(text: str, tone: Tone = "watch") -> None:
    role = "alert" if tone == "bad" else "status"
    st.html(f'<div class="notice {tone}" role="{role}">{_text(text)}</div>')


def tiles(*each: Tile) -> None:
    drawn = (
        f'<div class="tile {tone}"><span>{escape(label)}</span><b>{escape(value)}</b>'
        f"<span>{escape(below)}</span></div>"
        for label, value, below, tone in each
    )
    st.html(f'<div class="tiles">{"".join(drawn)}</div>')


@contextmanager
def errors_shown(hidden: str = "") -> Iterator[None]:
    """Ends the block with the error's own message, less any `hidden` text."""
    try:
        yield
    except PageError as error:
        notice(str(error), "bad")
    except GregasError as error:
        notice(message(str(error).replace(hidden, "")), "bad")


def _text(text: str) -> str:
    return re.sub(r"`(gregas [\w -]+)`", r"<code>\1</code>", escape(text))
