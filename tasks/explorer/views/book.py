"""The sections that a stored portfolio and a what-if share."""

import re
from typing import Any

import altair as alt
import polars as pl

from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR
from gregas.tasks.explorer.parts import blocks, charts
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import (
    alike,
    figures,
    gain,
    gaps,
    money,
    name_of,
    price,
    share,
    tr,
)
from gregas.tasks.report.parts.language import catalog
from gregas.tasks.report.parts.wording import fixed, percent, quantity, some


def left_out(forecast: Any) -> None:
    if forecast["unvalued"]:
        blocks.notice(
            tr("Every figure leaves out {holdings}.", holdings=figures(forecast["unvalued"]))
        )


def caveats(rows: pl.DataFrame) -> None:
    """Rows of portfolio_caveats, those that bear on most of the VaR first."""
    if rows.is_empty():
        return
    blocks.heading(tr("Caveats of the VaR"))
    lines = []
    for row in rows.sort(pl.col("var_share").abs(), descending=True, nulls_last=True).to_dicts():
        code, concerned = row["caveat"], some(row["tickers"].split(SEPARATOR))
        if row["var_share"] is not None:
            concerned += ": " + tr("{share} of the VaR", share=percent(0)(row["var_share"]))
        lines.append(f"• {catalog()['caveats'].get(code, MEANINGS.get(code, code))} ({concerned})")
    blocks.remark("\n".join(lines))


def breaches(limits: pl.DataFrame) -> None:
    if names := limits.filter(status="breached")["name"].to_list():
        blocks.notice(tr("Limits breached: {limits}.", limits=", ".join(names)), "bad")


def limits(rows: pl.DataFrame) -> None:
    if rows.is_empty():
        blocks.remark(tr("No limits are set for it in gregas.toml."))
        return
    table(
        rows,
        Column("name", tr("Limit")),
        Column("status", tr("Status"), name_of),
        Column("utilisation", tr("Used"), percent(0)),
        Column("amount", tr("Amount"), money),
        Column("bound", tr("Bound"), money),
        Column("headroom", tr("Headroom"), money),
        Column("unit", tr("Unit"), name_of),
        Column("subject", tr("Applies to"), _subject, is_optional=True),
        *[Column("days_in_breach", tr("Days in breach"), fixed(0), is_optional=True)]
        * ("days_in_breach" in rows.columns),
        Column("left_out", tr("Left out"), gaps, is_optional=True),
    )


def _subject(subject: str) -> str:
    """A ticker, a scenario's name, or a confidence level."""
    is_level = re.fullmatch(r"[\d.]+%", subject)
    return tr("{level} confidence", level=figures(subject)) if is_level else subject


def positions(rows: pl.DataFrame, key: str | None = None) -> dict[str, Any] | None:
    return table(
        rows,
        Column("ticker", tr("Ticker")),
        Column("quantity", tr("Quantity"), quantity),
        Column("mark", tr("Mark"), price),
        Column("value", tr("Value"), money),
        Column("var", tr("Part of VaR"), money),
        Column("type", tr("Type"), name_of),
        Column("expiry", tr("Expiry"), is_optional=True),
        Column("strike", tr("Strike"), price, is_optional=True),
        Column("cash_delta", "Delta", money),
        Column("cash_gamma", tr("Gamma"), money, is_optional=True),
        Column("cash_vega", "Vega", money, is_optional=True),
        Column("cash_theta", "Theta", money, is_optional=True),
        Column("dv01", "DV01", money, is_optional=True),
        Column("caveats", tr("Caveats"), codes, is_optional=True),
        key=key,
    )


def scenarios(rows: pl.DataFrame) -> None:
    blocks.heading(tr("Named scenarios"))
    table(
        rows.sort("pnl", nulls_last=True),
        Column("scenario", tr("Scenario")),
        Column("pnl", tr("P&L"), gain),
        Column("share", tr("Of net assets"), share, is_optional=True),
        Column("status", tr("Status"), name_of),
        Column("definition", tr("Definition"), figures),
        Column("caveats", tr("Caveats"), codes, is_optional=True),
    )


def stress_grid(rows: pl.DataFrame) -> None:
    blocks.heading(
        tr("Spot and volatility"), tr("The P&L if every underlying moves alike, at once.")
    )
    if (rows := rows.drop_nulls("pnl").sort("spot_shock", "vol_shock")).is_empty():
        charts.draw()
        return
    signed = percent(0, "+")
    cells = pl.DataFrame(
        {
            "spot": [signed(each) for each in rows["spot_shock"]],
            "vol": [signed(each) for each in rows["vol_shock"]],
            "pnl": rows["pnl"],
            "text": list(map(alike(gain, rows["pnl"]), rows["pnl"])),
        }
    )
    base = alt.Chart(cells).encode(
        x=alt.X("vol:N", sort=None, title=tr("Added to volatility"), axis=alt.Axis(labelAngle=0)),
        y=alt.Y("spot:N", sort=None, title=tr("Spot")),
    )
    shades = alt.Scale(domainMid=0, range=["#eb9a93", "#ffffff", "#93b8e3"], interpolate="rgb")
    charts.draw(
        base.mark_rect(stroke="white").encode(color=alt.Color("pnl:Q", scale=shades, legend=None)),
        base.mark_text().encode(text="text:N"),
    )
