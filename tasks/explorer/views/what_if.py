"""Legs alone, or added to a stored or an uploaded book: payoff, risk and hedges."""

import math
from typing import Any

import polars as pl
import streamlit as st

from gregas.tasks.api.what_if.holdings import forecast_at, with_var_parts
from gregas.tasks.api.what_if.result import Risk
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.blocks import Tile
from gregas.tasks.explorer.parts.charts import Axis
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import (
    MISSING,
    gain,
    message,
    money,
    name_of,
    phrase,
    price,
    shown,
    tr,
)
from gregas.tasks.explorer.views import book, legs, upload
from gregas.tasks.explorer.views.upload import Question
from gregas.tasks.report.parts.wording import fixed, level, percent, some

_SECTIONS = {
    "payoff": phrase("Payoff"),
    "hedges": phrase("Hedges"),
    "scenarios": phrase("Scenarios"),
    "limits": phrase("Limits"),
    "positions": phrase("Positions"),
}


def show(visit: Visit) -> None:
    inputs, results = st.columns([1, 2.7], gap="large")
    with inputs:
        blocks.heading(tr("Legs"))
        trades = legs.edit(visit)
        portfolio = _choose_portfolio(visit)
        file = upload.choose(visit.language)
    with results, upload.as_file(file) as path, blocks.errors_shown(upload.folder_of(path)):
        question: Question = {"date": visit.date, "add": trades}
        if path:
            question |= upload.from_file(visit, path)
        elif upload.is_chosen():
            question |= upload.from_address()
        elif portfolio:
            question |= {"portfolio": portfolio}
        elif trades:
            question = {"date": visit.date, "book": trades}
        else:
            blocks.notice(tr("Pick or type a leg, choose a portfolio, or upload a book."), "note")
            return
        _answer(visit, question, upload.folder_of(path))


def _choose_portfolio(visit: Visit) -> str:
    label = tr("Add them to")
    if upload.is_chosen():
        st.selectbox(label, [tr("The uploaded book")], disabled=True)
        return ""
    stored = sorted(each.name for each in visit.client.portfolios(visit.date).var_records())
    alone = tr("Nothing: the legs alone")
    return address.select(label, "portfolio", ["", *stored], lambda it: it or alone, clears=["on"])


def _answer(visit: Visit, question: Question, hidden: str) -> None:
    risk = visit.client.risk(**question, with_history=False)
    confidence = visit.client.as_of(visit.date).confidence
    forecast = forecast_at(risk, confidence)
    for warning in risk.warnings:
        blocks.notice(message(warning.replace(hidden, "")))
    if forecast is None:
        blocks.notice(tr("The legs close the whole book."), "note")
        return
    _tiles(risk, forecast, confidence)
    if "add" in question:  # A fund's limits are no alarm for a few legs alone.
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
            book.positions(with_var_parts(risk, forecast["confidence"]))
    book.caveats(risk.caveats)
    for note in risk.notes if hidden else ():
        blocks.remark(message(note.replace(hidden, "")))


def _tiles(risk: Risk, forecast: dict[str, Any], confidence: float) -> None:
    now, before = risk.values.row(0, named=True) | forecast, None
    if risk.before and (earlier := forecast_at(risk.before, confidence)):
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
