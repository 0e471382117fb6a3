"""The legs of a what-if: picked from a chain or typed, and kept in the address."""

import re
from collections.abc import Mapping

import streamlit as st

from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.parts import address, blocks
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.wording import PageError, name_of, price, shown, tr
from gregas.tasks.explorer.views.underlying import choose_expiry

_LEG = re.compile(
    # A ticker with a space in it, such as a bond's, needs the equals sign.
    r"([A-Z0-9^][A-Z0-9^ ./-]*?(?=\s*=)|[A-Z0-9^][A-Z0-9^./-]*)\s*[=\s]\s*"
    r"([+-]?\d{1,12}(?:[.,]\d{1,2})?)"
)
_LOT, _LARGEST = 100.0, 1e12


def parse(text: str) -> dict[str, float]:
    """From `PETR4=1000; PETRC425 -1000`. Lots of one ticker add up.

    Three digits after a point or a comma are refused, since 1.000 is one to some readers and a
    thousand to others.
    """
    legs: dict[str, float] = {}
    for piece in filter(None, map(str.strip, re.split(r"[;\n]|,(?!\d)", text))):
        if not (found := _LEG.fullmatch(piece.upper().replace("−", "-"))):
            raise PageError(
                tr("{leg} is not a leg like PETR4=-1000, with no thousands separator.", leg=piece)
            )
        legs[found[1]] = legs.get(found[1], 0.0) + float(found[2].replace(",", "."))
    return {ticker: size for ticker, size in legs.items() if size}


def in_address() -> dict[str, float]:
    return parse(st.query_params.get("legs", ""))


def add(ticker: str, size: float) -> None:
    _keep(parse(f"{written(in_address())};{written({ticker: size})}"))


def edit(visit: Visit) -> dict[str, float]:
    """Draw the ways to change the legs, and give them."""
    try:
        legs = in_address()
    except GregasError as error:
        blocks.notice(str(error), "bad")
        _keep(legs := {})
    for ticker, size in legs.items():
        _leg(ticker, size)
    with blocks.errors_shown():
        _pick(visit, next(iter(legs), ""))
    st.text_input(
        tr("Or type legs"), placeholder="PETR4=1000; WINJ26=-5", key="typed", on_change=_add_typed
    )
    if mistake := st.session_state.pop("mistake", None):
        with blocks.errors_shown():
            parse(mistake)
    return legs


def _leg(ticker: str, size: float) -> None:
    key = f"leg-{ticker}"
    st.session_state[key] = max(-_LARGEST, min(size, _LARGEST))
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.text(ticker, width=95)
        st.number_input(
            ticker,
            -_LARGEST,
            _LARGEST,
            step=_LOT if size % _LOT == 0 else 1.0,
            format="%.2f" if size % 1 else "%.0f",
            key=key,
            label_visibility="collapsed",
            on_change=lambda: _keep(in_address() | {ticker: st.session_state[key]}),
        )
        st.button(
            "✕",
            key=f"drop-{ticker}",
            help=tr("Remove"),
            type="tertiary",
            on_click=lambda: _keep(in_address() | {ticker: 0}),
        )


def _pick(visit: Visit, first_leg: str) -> None:
    names = visit.client.market(visit.date).underlyings()["underlying"].to_list()
    if not names:
        return
    # B3's options share four letters with their underlying.
    likely = next((each for each in names if each[:4] == first_leg[:4]), None)
    with st.container(horizontal=True):
        name = address.select(
            tr("Underlying"), "name", names, str, likely, clears=["expiry"], width=120
        )
        view = visit.client.underlying(name, visit.date)
        expiry = choose_expiry(view)
    labels = {
        row["ticker"]: f"{name_of(row['type'])} {price(row['strike'])} · {row['ticker']} · "
        f"{shown(row['mark'], price)}"
        for row in view.chain(expiry).to_dicts()
    }
    at_the_money = view.chain(expiry, nearest=1)["ticker"][0]
    labels = {name: name} | labels
    place = list(labels).index(at_the_money)
    st.session_state["picked"] = st.selectbox(
        tr("Strike, ticker and mark"), list(labels), place, labels.__getitem__
    )
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.number_input(tr("Quantity"), 1, int(_LARGEST), 1000, int(_LOT), key="size")
        st.button(tr("Buy"), key="buy", type="primary", on_click=_add_picked, args=[1])
        st.button(tr("Sell"), key="sell", on_click=_add_picked, args=[-1])


def _add_picked(sign: int) -> None:
    add(st.session_state["picked"], sign * st.session_state["size"])


def _add_typed() -> None:
    typed = st.session_state["typed"]
    try:
        _keep(parse(f"{written(in_address())};{typed}"))
        st.session_state["typed"] = ""
    except GregasError:
        st.session_state["mistake"] = typed


def _keep(legs: Mapping[str, float]) -> None:
    address.write("legs", written(legs), clears=["on"])


def written(legs: Mapping[str, float]) -> str:
    return ";".join(f"{it}={size:.2f}".removesuffix(".00") for it, size in legs.items() if size)
