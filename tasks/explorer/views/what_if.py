"""Legs alone, or added to a stored or an uploaded book: payoff, risk and hedges."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import streamlit as st

from gregas.tasks.api.what_if.result import Risk
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.blocks import Tile
from gregas.tasks.explorer.parts.charts import Axis
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import (
    MISSING,
    gain,
    money,
    name_of,
    phrase,
    price,
    shown,
    tr,
)
from gregas.tasks.explorer.views import book, legs
from gregas.tasks.report.parts.wording import fixed, level, percent, some

Question = dict[str, Any]  # the arguments that the client's risk, payoff and hedges share

_SECTIONS = {
    "payoff": phrase("Payoff"),
    "hedges": phrase("Hedges"),
    "scenarios": phrase("Scenarios"),
    "limits": phrase("Limits"),
    "positions": phrase("Positions"),
}
_LONGEST_NAME = 100


def show(visit: Visit) -> None:
    inputs, results = st.columns([1, 2.7], gap="large")
    with inputs:
        blocks.heading(tr("Legs"))
        trades = legs.edit(visit)
        stored = sorted(each.name for each in visit.client.portfolios(visit.date).var_records())
        upload = st.session_state.get("upload")
        portfolio = address.select(
            tr("Add them to"),
            "portfolio",
            ["", *stored],
            lambda name: name or tr("Nothing: the legs alone"),
            clears=["on"],
            disabled=upload is not None,
        )
        upload = st.file_uploader(tr("Or to a book of yours, which is not stored"), key="upload")
    with results, _as_file(upload) as path, blocks.errors_shown(_folder(path)):
        question: Question = {"date": visit.date, "add": trades}
        if path:
            question |= _uploaded(visit, path)
        elif portfolio:
            question |= {"portfolio": portfolio}
        elif trades:
            question = {"date": visit.date, "book": trades}
        else:
            blocks.notice(tr("Pick or type a leg, choose a portfolio, or upload a book."), "note")
            return
        _answer(visit, question, _folder(path))


@contextmanager
def _as_file(upload: Any) -> Iterator[Path | None]:
    """The readers take a path, and tell a kind of file by its name. It lasts for one drawing."""
    if upload is None:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="gregas-") as folder:
        name = re.sub(r"[^\w .()-]", "_", upload.name)[-_LONGEST_NAME:].strip(". ")
        path = Path(folder, name or "book")
        path.write_bytes(upload.getvalue())
        yield path


def _folder(path: Path | None) -> str:
    return f"{path.parent}{os.sep}" if path else ""


def _uploaded(visit: Visit, path: Path) -> Question:
    whole = visit.client.risk(path, date=visit.date, with_history=False)
    names = whole.var["portfolio"].unique().sort().to_list()
    for refusal in whole.refusals:
        blocks.notice(refusal, "bad")
    if len(names) == 1 and not whole.refusals:
        return {"book": path}
    return {"book": path, "portfolio": st.selectbox(tr("Portfolio"), names, width=280)}


def _answer(visit: Visit, question: Question, hidden: str) -> None:
    risk = visit.client.risk(**question, with_history=False)
    confidence = visit.client.as_of(visit.date).confidence
    forecast = _forecast(risk, confidence)
    for warning in risk.warnings:
        blocks.notice(warning.replace(hidden, ""))
    if forecast is None:
        blocks.notice(tr("The legs close the whole book."), "note")
        return
    _tiles(risk, forecast, confidence)
    book.breaches(risk.limits)
    section = address.switch(tr("Section"), "section", _SECTIONS)
    with blocks.errors_shown(hidden):
        if section == "payoff":
            _payoff(visit, question, risk)
        elif section == "hedges":
            _hedges(visit, question)
        elif section == "scenarios":
            book.scenarios(visit.client.risk(**question).scenarios)
            book.stress_grid(risk.stress)
        elif section == "limits":
            book.limits(risk.limits)
        else:
            book.positions(risk.positions)
    book.caveats(risk.caveats)
    for note in risk.notes if hidden else ():
        blocks.remark(note.replace(hidden, ""))


def _forecast(risk: Risk, confidence: float) -> dict[str, Any] | None:
    """At that confidence or, if the settings no longer have it, at their highest."""
    rows = risk.var.filter(method="calibrated")
    rows = rows.sort(pl.col("confidence") == confidence, "confidence")
    return rows.row(-1, named=True) if rows.height else None


def _tiles(risk: Risk, forecast: dict[str, Any], confidence: float) -> None:
    now, before = risk.values.row(0, named=True) | forecast, None
    if risk.before and (earlier := _forecast(risk.before, confidence)):
        before = risk.before.values.row(0, named=True) | earlier

    def tile(label: str, name: str, unit: str = "") -> Tile:
        remark = tr("was {amount}", amount=shown(before[name])) if before else unit
        return Tile(label, shown(now[name]), remark)

    title = tr("VaR {level}, {days} d", level=level(now["confidence"]), days=now["horizon_days"])
    blocks.tiles(
        tile(title, "var", tr("shortfall {amount}", amount=shown(now["expected_shortfall"]))),
        tile(tr("Value"), "value"),
        tile("Delta", "cash_delta", tr("in money")),
        tile(tr("Gamma"), "cash_gamma", tr("for a 1% rise")),
        tile("Vega", "cash_vega", tr("per volatility point")),
        tile("Theta", "cash_theta", tr("per session")),
    )


def _payoff(visit: Visit, question: Question, risk: Risk) -> None:
    if not (names := risk.underlyings):
        blocks.notice(tr("A payoff needs a share, an option or an index future."), "note")
        return
    name = names[0]
    if len(names) > 1:
        traded = risk.positions.filter(pl.col("ticker").is_in(list(question.get("add", ()))))
        first = next((each for each in names if each in traded["underlying"].to_list()), name)
        name = address.select(tr("Against the price of"), "on", names, str, first, width=200)
    payoff = visit.client.payoff(**question, underlying=name)
    series = {"today": tr("Today")}
    if payoff.expiry:
        series = {"at_expiry": tr("At expiry, {date}", date=payoff.expiry)} | series
    curve = charts.by_series(payoff.curve, "price", series)
    charts.draw(
        charts.rule(y=0.0),
        charts.rule(x=payoff.spot),
        charts.lines(curve, Axis("price", name), Axis("value", tr("P&L")), has_zero=True),
        height=380,
    )

    def bound(amount: float) -> str:
        return tr("no limit") if math.isinf(amount) else money(amount)

    scope = {tr("at expiry"): payoff.expiry, tr("{name} only", name=name): payoff.left_out}
    when = ", ".join(text for text, applies in scope.items() if applies)
    tone: blocks.Tone = "bad" if math.isinf(payoff.largest_loss) else "note"
    blocks.tiles(
        Tile(
            tr("Break-evens"),
            " · ".join(map(price, payoff.break_evens)) or MISSING,
            tr("spot {price}", price=price(payoff.spot)),
        ),
        Tile(tr("Largest loss"), bound(payoff.largest_loss), when, tone),
        Tile(tr("Largest gain"), bound(payoff.largest_gain), when),
    )
    remark = tr(
        "From today's marks, before costs, interest and dividends. Later options keep their smile."
    )
    if payoff.left_out:
        others = some(list(payoff.left_out))
        remark += " " + tr(
            "Only {name} is drawn, which leaves out {others}.", name=name, others=others
        )
    blocks.remark(remark)


def _hedges(visit: Visit, question: Question) -> None:
    blocks.heading(
        tr("Listed hedges, by how much each cuts the VaR"),
        tr(
            "Each stands alone, at about the size that cuts most. "
            "Click a row to add it to the legs."
        ),
    )
    with st.spinner(tr("Trying hedges ...")):
        hedges = visit.client.hedges(**question)
    if hedges.is_empty():
        blocks.notice(tr("No listed hedge cuts this VaR."), "note")
        return
    clicked = table(
        hedges,
        Column("ticker", tr("Ticker")),
        Column("quantity", tr("Quantity"), fixed(0, "+")),
        Column("cut_share", tr("Cut"), percent(0)),
        Column("var", tr("VaR after"), money),
        Column("expected_shortfall", tr("Shortfall after"), money),
        Column("value", tr("To pay"), gain),
        Column("volume_share", tr("Of the day's volume"), percent(0), is_optional=True),
        Column("type", tr("Type"), name_of),
        Column("strike", tr("Strike"), price, is_optional=True),
        Column("expiry", tr("Expiry"), is_optional=True),
        Column("caveats", tr("Caveats"), codes, is_optional=True),
        key=f"hedges-{st.query_params.get('legs')}",
    )
    if clicked:
        legs.add(clicked["ticker"], clicked["quantity"])
        address.write("section", None)
        st.rerun()
