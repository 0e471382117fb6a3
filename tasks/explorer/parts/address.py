"""The address holds every choice, so that a page survives a reload and can be shared."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import streamlit as st

from gregas.tasks.api import Client
from gregas.tasks.explorer.parts import blocks
from gregas.tasks.explorer.parts.wording import tr
from gregas.tasks.report.parts.language import catalog

Option = TypeVar("Option")


class Visit(NamedTuple):
    """What a view is drawn from."""

    client: Client
    date: dt.date
    language: str
    pages: Mapping[str, st.Page]

    def go(self, view: str, **choices: str) -> None:
        st.switch_page(self.pages[view], query_params=kept() | choices)

    def link(self, view: str, label: str, **choices: str) -> None:
        st.page_link(self.pages[view], label=f"{label} →", query_params=kept() | choices)


def kept() -> dict[str, str]:
    """The choices that follow the user from one view to another."""
    return {name: st.query_params[name] for name in ("date", "lang") if name in st.query_params}


def write(name: str, value: object, clears: Sequence[str] = ()) -> None:
    """Change one choice, and drop those that depended on it. An empty one is left out."""
    choices = st.query_params.to_dict() | {name: "" if value is None else str(value)}
    st.query_params.from_dict({key: it for key, it in choices.items() if it and key not in clears})


def select(
    label: str,
    name: str,
    options: Sequence[Option],
    form: Callable[[Option], str] = str,
    default: Option | None = None,
    clears: Sequence[str] = (),
    **looks: Any,
) -> Option:
    """A list to choose from. Its options are shown as plain text, so they may be users' names."""
    by_text = {str(each): each for each in options}
    labels = {text: form(each) for text, each in by_text.items()}
    chosen = _chosen(name, labels, str(options[0] if default is None else default))
    bound = _bound(name, chosen, clears)
    st.selectbox(label, list(labels), format_func=labels.__getitem__, **bound, **looks)
    return by_text[chosen]


def switch(label: str, name: str, options: Mapping[str, str]) -> str:
    """A row of buttons. The values of `options` are our own phrases, and the first is chosen."""
    labels = {key: tr(text) for key, text in options.items()}
    chosen = _chosen(name, labels, next(iter(labels)))
    st.segmented_control(
        label,
        list(labels),
        format_func=labels.__getitem__,
        required=True,
        label_visibility="collapsed",
        wrap=True,
        **_bound(name, chosen),
    )
    return chosen


def text(label: str, name: str, **looks: Any) -> str:
    typed = st.query_params.get(name, "")
    st.text_input(label, **_bound(name, typed), **looks)
    return typed


def _chosen(name: str, labels: Mapping[str, str], default: str) -> str:
    asked = st.query_params.get(name, default)
    if asked in labels:
        return asked
    message = tr(
        "{asked} is not available here. This is {shown}.", asked=asked, shown=labels[default]
    )
    blocks.notice(message)
    return default


def _bound(name: str, value: str, clears: Sequence[str] = ()) -> dict[str, Any]:
    """A widget's arguments. It is made anew for each language, since its options are worded."""
    key = f"{name}-{catalog()['tag']}"
    st.session_state[key] = value

    def changed() -> None:
        # After an interrupted drawing, Streamlit reports widgets that nobody has touched.
        if st.session_state[key] != st.query_params.get(name, value):
            write(name, st.session_state[key], clears)

    return {"key": key, "on_change": changed}
