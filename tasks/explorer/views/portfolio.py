"""One stored portfolio: limits, what drives its VaR, the day, scenarios, rates and its backtest."""

from functools import partial

import polars as pl
import streamlit as st

from gregas.tasks.api.views.stored_portfolio import PortfolioView, VarRecord
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.blocks import Tile
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import (
    basis_points,
    change,
    gain,
    money,
    name_of,
    phrase,
    shown,
    tr,
)
from gregas.tasks.explorer.views import backtest, book
from gregas.tasks.report.parts.wording import level, quantity, term

_BARS = 12
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def show(visit: Visit) -> None:
    records = {each.name: each for each in visit.client.portfolios(visit.date).var_records()}
    if not records:
        blocks.notice(
            tr("No portfolio has results by this date. `gregas load` stores a book."), "note"
        )
        visit.link("what-if", tr("Try a book without storing it"))
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = address.select(
            tr("Portfolio"), "name", sorted(records), str, next(iter(records)), width=280
        )
        st.download_button(
            tr("Download the workbook"),
            partial(visit.client.workbook, visit.date, name, visit.language),
            file_name=f"gregas-{visit.date}.xlsx",
            mime=_XLSX,
            on_click="ignore",
        )
        visit.link("what-if", tr("Try a trade or a hedge"), portfolio=name)
    view, record = visit.client.portfolio(name, visit.date), records[name]
    if record.latest["date"] != visit.date:
        blocks.notice(tr("Its last results are of {date}.", date=record.latest["date"]))
        return
    _tiles(visit, record, view.net_assets())
    book.breaches(visit.client.limits(visit.date, name))
    book.left_out(record.latest)
    _doubts_of_pnl(record)
    titles = {key: title for key, (title, _) in _SECTIONS.items()}
    with blocks.errors_shown():
        _SECTIONS[address.switch(tr("Section"), "section", titles)][1](visit, view)
    book.caveats(view.caveats())


def _tiles(visit: Visit, record: VarRecord, net_assets: float | None) -> None:
    latest, today = record.latest, record.today
    totals = visit.client.portfolios(visit.date).exposures().filter(portfolio=record.name)
    total = totals.row(0, named=True)
    blocks.tiles(
        Tile(
            tr(
                "VaR {level}, {days} d",
                level=level(latest["confidence"]),
                days=latest["horizon_days"],
            ),
            shown(latest["var"]),
            tr("shortfall {amount}", amount=shown(latest["expected_shortfall"])),
        ),
        Tile(
            tr("P&L, {days} d", days=latest["horizon_days"]),
            shown(today and today["pnl"], gain),
            tr("beyond its VaR") if record.is_exception else "",
            "bad" if record.is_exception else "note",
        ),
        Tile(
            tr("Net assets") if net_assets else tr("Value"),
            shown(net_assets or latest["value"]),
            record.currency,
        ),
        Tile("Delta", shown(total["cash_delta"]), tr("in money")),
        Tile("Vega", shown(total["cash_vega"]), tr("per volatility point")),
        Tile("DV01", shown(total["dv01"]), tr("per basis point")),
    )


def _doubts_of_pnl(record: VarRecord) -> None:
    if (today := record.today) is None:
        return
    if today["pnl_status"] == "possible_split":
        blocks.notice(tr("The day's P&L may hide a split."))
    if today["pnl_status"] == "partial" or (today["is_partial"] and not record.is_partial):
        blocks.notice(tr("The day's P&L leaves some holdings out."))


def _overview(visit: Visit, view: PortfolioView) -> None:
    blocks.heading(tr("Limits"))
    book.limits(visit.client.limits(visit.date, view.name))
    left, right = st.columns(2, gap="large")
    colours = charts.BLUE, charts.GREEN
    with left:
        blocks.heading(tr("What drives the VaR"), tr("By underlying. A hedge's part is negative."))
        charts.bars(view.var_by_underlying().head(_BARS), "underlying", "var", str, money, colours)
    with right:
        blocks.heading(tr("The largest parts"), tr("By position. All the parts add up to the VaR."))
        charts.bars(view.var_by_position().head(_BARS), "label", "var", str, money, colours)


def _day(visit: Visit, view: PortfolioView) -> None:
    explained = visit.client.explain(view.name, visit.date)
    if unknown := explained.pnl.filter(pl.col("pnl").is_null())["ticker"].to_list():
        blocks.notice(
            tr("The P&L of {holdings} is unknown, and is left out.", holdings=", ".join(unknown))
        )
    left, right = st.columns(2, gap="large")
    with left:
        blocks.heading(tr("The day's P&L, by cause"), tr("Since the session before."))
        charts.bars(explained.causes, "cause", "pnl", name_of)
    with right:
        blocks.heading(tr("Why the VaR changed"), tr("Since the session before."))
        changes = explained.var_changes.filter(confidence=view.as_of.confidence)
        charts.bars(changes, "cause", "amount", name_of, colours=(charts.ORANGE, charts.GREEN))
    blocks.heading(tr("By position"))
    table(
        explained.positions,
        Column("ticker", tr("Ticker")),
        Column("pnl", tr("Total"), gain),
        *(
            Column(each, name_of(each).capitalize(), gain, is_optional=True)
            for each in explained.causes["cause"]
        ),
        Column("expiry", tr("Expiry"), is_optional=True),
    )


def _positions(visit: Visit, view: PortfolioView) -> None:
    book.positions(view.var_by_position())
    blocks.remark(
        tr("Greeks are in money: gamma for a 1% rise, vega per point, theta per session.")
    )
    if (unvalued := view.left_out()).height:
        blocks.heading(tr("Left out"))
        table(
            unvalued,
            Column("ticker", tr("Ticker")),
            Column("quantity", tr("Quantity"), quantity),
            Column("status", tr("Status"), name_of),
        )


def _scenarios(visit: Visit, view: PortfolioView) -> None:
    book.scenarios(visit.client.scenarios(visit.date, view.name))
    book.stress_grid(view.stress())
    blocks.heading(tr("The worst past days and weeks"), tr("A run keeps them for its last date."))
    table(
        view.historical_stress(),
        Column("last_date", tr("Date")),
        Column("span", tr("Span"), name_of),
        Column("pnl", tr("P&L"), gain),
        Column("index_return", tr("Index"), change),
        Column("caveats", tr("Caveats"), codes, is_optional=True),
    )


def _rates(visit: Visit, view: PortfolioView) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        blocks.heading(
            tr("DV01 by curve and vertex"), tr("The gain if that rate rises by one basis point.")
        )
        # One chart, so that the curves share a scale.
        vertices = view.dv01_by_curve().with_columns(vertex=pl.struct("curve", "business_days"))
        charts.bars(vertices, "vertex", "dv01", _vertex)
    with right:
        blocks.heading(tr("Shocks to rates"))
        table(
            view.rate_stress().sort("shape", "rate_shock"),
            Column("shape", tr("Shape"), name_of),
            Column("rate_shock", tr("Shock"), basis_points),
            Column("pnl", tr("P&L"), gain),
        )


def _vertex(vertex: dict) -> str:
    return f"{name_of(vertex['curve'])}, {term(vertex['business_days'])}"


def _backtest(visit: Visit, view: PortfolioView) -> None:
    blocks.heading(tr("P&L against the VaR"), tr("A red triangle is a loss beyond the VaR."))
    backtest.chart(view.var_record().settled)
    if (replayed := view.hypothetical_var()).height:
        doubts = codes(", ".join(view.hypothetical_caveats()["caveat"]))
        blocks.heading(
            tr("Today's holdings, replayed over the past"), doubts and f"{tr('Caveats')}: {doubts}"
        )
        backtest.chart(replayed)
    blocks.heading(
        tr("Every method"),
        tr("Backtests cover the whole history, but for days whose figures are partial."),
    )
    why_not = pl.when(pl.col("var").is_null()).then("status").alias("why_not")
    backtest.by_method(
        view.var_by_method().with_columns(why_not),
        Column("var", "VaR", money),
        Column("expected_shortfall", tr("Shortfall"), money),
        Column("why_not", tr("Why no VaR"), name_of, is_optional=True),
    )


_SECTIONS = {
    "overview": (phrase("Limits and VaR"), _overview),
    "day": (phrase("The day"), _day),
    "scenarios": (phrase("Scenarios"), _scenarios),
    "rates": (phrase("Rates"), _rates),
    "positions": (phrase("Positions"), _positions),
    "backtest": (phrase("Backtest"), _backtest),
}
