"""An uploaded book. Nothing is stored, so only the address can carry it past a reload."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import streamlit as st

from gregas.tasks.api.what_if.holdings import has_same_figures, quantities_of
from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.parts import address, blocks
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.wording import PageError, message, tr
from gregas.tasks.explorer.views import legs

Question = dict[str, Any]  # the arguments that the client's risk, payoff and hedges share

_LONGEST_NAME = 100
_LONGEST_BOOK = 4000  # characters, or some 250 holdings
_NOT_KEPT = "not-kept"  # in the address, so that a reload does not pass for the same question


def is_chosen() -> bool:
    return st.session_state.get("upload") is not None or "book" in st.query_params


def choose(language: str) -> Any:
    """Draw the way to upload a book, or to drop the one in the address."""
    with st.container(key=f"upload-{language}"):
        label = tr("Or to a book of yours, which is not stored")
        upload = st.file_uploader(label, key="upload", on_change=_forget)
    if upload is None and "book" in st.query_params:
        st.button(tr("Drop the uploaded book"), key="forget", on_click=_forget)
    return upload


@contextmanager
def as_file(upload: Any) -> Iterator[Path | None]:
    """The readers take a path, and tell a kind of file by its name. It lasts for one drawing."""
    if upload is None:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="gregas-") as folder:
        name = re.sub(r"[^\w .()-]", "_", upload.name)[-_LONGEST_NAME:].strip(". ")
        path = Path(folder, name or "book")
        path.write_bytes(upload.getvalue())
        yield path


def folder_of(path: Path | None) -> str:
    return f"{path.parent}{os.sep}" if path else ""


def from_file(visit: Visit, path: Path) -> Question:
    whole = visit.client.risk(path, date=visit.date, with_history=False)
    names = whole.var["portfolio"].unique().sort().to_list()
    for refusal in whole.refusals:
        blocks.notice(message(refusal), "bad")
    question: Question = {"book": path}
    if len(names) > 1 or whole.refusals:
        question["portfolio"] = st.selectbox(tr("Portfolio"), names, width=280)
    name = question.get("portfolio", names[0])
    text = _as_legs(visit, question, name)
    address.write("book", text or _NOT_KEPT)
    address.write("named", text and name)
    if text:
        blocks.remark(tr("Its holdings are now in this page's address, so a reload keeps them."))
    else:
        blocks.remark(
            tr(
                "A reload will lose this book: it is too long for an address, or it states more "
                "than tickers and quantities."
            )
        )
    return question


def from_address() -> Question:
    if (text := st.query_params["book"]) == _NOT_KEPT:
        raise PageError(tr("The uploaded book was not kept. Upload it again, or drop it."))
    holdings, name = legs.parse(text), st.query_params.get("named") or None
    blocks.remark(
        tr("The uploaded book, as the address kept it. Holdings: {count}.", count=len(holdings))
    )
    return {"book": holdings, "portfolio": name}


def _as_legs(visit: Visit, question: Question, name: str) -> str | None:
    """The book as text, if that is short enough and gives the same figures as its file."""
    asked: Question = {"date": visit.date, "with_history": False}
    risk = visit.client.risk(**question, **asked)
    if len(text := legs.written(quantities_of(risk))) <= _LONGEST_BOOK:
        with suppress(GregasError):
            if has_same_figures(risk, visit.client.risk(legs.parse(text), portfolio=name, **asked)):
                return text
    return None


def _forget() -> None:
    address.write("book", None, clears=["named", "on"])
