"""What every page has: the links to the views, the date, the language and the data's state."""

import datetime as dt
from functools import partial
from importlib.resources import files
from typing import Any

import streamlit as st

from gregas.tasks.api import Client
from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.parts import address, blocks
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.wording import PageError, as_text, phrase, tr, written_in
from gregas.tasks.explorer.views import market, portfolio, underlying, what_if
from gregas.tasks.settings.reading import read_settings

VIEWS = {
    "market": (phrase("Market"), market.show),
    "underlying": (phrase("Underlying"), underlying.show),
    "portfolio": (phrase("Portfolio"), portfolio.show),
    "what-if": (phrase("What if"), what_if.show),
}
_LANGUAGES = {"en": "English", "pt": "Português"}
_STYLE = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
_ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="M8 2l6 12H2z" '
_ICON += 'fill="none" stroke="#1f5fa8" stroke-width="2"/></svg>'


def show(client: Client, first: str = "market") -> None:
    """Draw the view that the address names, or else `first`. All of it reads one publication."""
    st.set_page_config(page_icon=_ICON, layout="wide")
    st.html(f"<style>{_STYLE}</style>")
    language = _language(client)
    with written_in(language):
        pages: dict[str, st.Page] = {}
        for path, (title, _) in VIEWS.items():
            pages[path] = st.Page(
                partial(_page, client, path, pages, language),
                title=f"{tr(title)} · gregas",
                url_path=path,
                default=path == first,
            )
        st.navigation(list(pages.values()), position="hidden").run()


def _language(client: Client) -> str:
    if (asked := st.query_params.get("lang")) in _LANGUAGES:
        return str(asked)
    try:
        return read_settings(client.home).report.language
    except GregasError:
        return "en"


def _page(client: Client, path: str, pages: dict[str, st.Page], language: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="bar"):
        with st.container(horizontal=True, vertical_alignment="center", key="links", gap="xsmall"):
            st.html('<span class="brand">gregas</span>', width="content")
            for other, (title, _) in VIEWS.items():
                with st.container(width="content", key="current" if other == path else other):
                    st.page_link(pages[other], label=tr(title), query_params=address.kept())
        choices = st.container(horizontal=True, width="content", key="choices")
    with blocks.errors_shown(), client.snapshot():
        if not (dates := client.dates()):
            raise PageError(tr("Nothing is computed yet. Start with `gregas run`."))
        with choices:
            hidden: dict[str, Any] = {"label_visibility": "collapsed", "width": 135}
            date: dt.date = address.select(tr("Date"), "date", dates[::-1], as_text, **hidden)
            names = _LANGUAGES.__getitem__
            address.select(tr("Language"), "lang", list(_LANGUAGES), names, language, **hidden)
        visit = Visit(client, date, language, pages)
        _state_of_data(visit)
        VIEWS[path][1](visit)


def _state_of_data(visit: Visit) -> None:
    as_of = visit.client.as_of(visit.date)
    if as_of.is_synthetic:
        blocks.notice(tr("Synthetic market: these are not real prices."), "note")
    if tables := visit.client.quality(visit.date).failed_tables():
        text = phrase("Results of this date failed validation: {tables}. `gregas status` says why.")
        blocks.notice(tr(text, tables=", ".join(tables)), "bad")
    if as_of.is_older_format:
        blocks.notice(tr("An earlier gregas computed these results. `gregas run` updates them."))
    if as_of.stale.height:
        blocks.notice(tr("Some results are stale or failed. `gregas status` lists them."))
