"""Every underlying on one date, to sort and screen."""

import altair as alt
import polars as pl
import streamlit as st

from gregas.tasks.api.views.market import MarketView
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.charts import Axis
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import as_text, change, name_of, phrase, price, share, tr
from gregas.tasks.report.parts.wording import fixed, percent

_SCREENS = {
    "all": phrase("All"),
    "rich": phrase("Implied above GARCH"),
    "cheap": phrase("Implied below GARCH"),
    "high": phrase("Implied rank of 80% or more"),
    "low": phrase("Implied rank of 20% or less"),
    "puts": phrase("Puts dearer than calls"),
    "calls": phrase("Calls dearer than puts"),
}
_LEAST_TRADES = (0, 10, 100, 1000, 10000)
_NAMED_DOTS = 8


def show(visit: Visit) -> None:
    market = visit.client.market(visit.date)
    rows, total = _screened(market), market.underlyings().height
    blocks.heading(
        tr("{count} of {total} underlyings", count=rows.height, total=total),
        tr(
            "Volatilities are for one month, and ranks within the past year. "
            "Click a row to open it."
        ),
    )
    if clicked := table(rows, *_columns(), key="underlyings"):
        visit.go("underlying", name=clicked["underlying"])
    left, right = st.columns(2, gap="large")
    with left:
        blocks.heading(
            tr("Implied against GARCH volatility"),
            tr("Above the line, options price more than GARCH forecasts."),
        )
        _scatter(rows.drop_nulls(["atm_vol", "garch_vol"]))
    with right:
        for rates in market.rates():
            blocks.heading(tr("Interest rates"), rates.latest.name)
            rate = Axis("rate", tr("Annual rate"), ".1%")
            if rates.short_rates is not None:
                history = rates.short_rates.with_columns(series=pl.lit(rates.latest.name))
                charts.draw(charts.lines(history, Axis("date", tr("Date")), rate))
                continue
            curves = pl.concat(
                each.line().with_columns(series=pl.lit(as_text(each.date)))
                for each in (rates.latest, rates.earlier)
                if each
            )
            charts.draw(charts.lines(curves, Axis("years", tr("Years")), rate))


def _screened(market: MarketView) -> pl.DataFrame:
    with st.container(horizontal=True):
        typed = address.text(tr("Find"), "find", placeholder="PETR, VALE3", width=170)
        least = address.select(tr("Trades, at least"), "trades", _LEAST_TRADES, as_text, width=150)
        screen = address.select(
            tr("Screen"), "screen", list(_SCREENS), lambda key: tr(_SCREENS[key]), width=280
        )
    return market.screen(screen, typed, least)


def _columns() -> list[Column]:
    return [
        Column("underlying", tr("Underlying")),
        Column("close", tr("Close"), price),
        Column("change", tr("Day"), change),
        Column("atm_vol", tr("Implied"), share),
        Column("garch_vol", "GARCH", share),
        Column("premium", tr("Implied − GARCH"), change),
        Column("atm_rank", tr("Implied rank"), percent(0), is_optional=True),
        Column("garch_rank", tr("GARCH rank"), percent(0), is_optional=True),
        Column("skew", tr("Skew"), change),
        Column("trades", tr("Trades"), fixed(0)),
        Column("quantity", tr("Options traded"), fixed(0)),
        Column("standing", tr("VaR backtest"), name_of, is_optional=True),
        Column("caveats", tr("Caveats"), codes, is_optional=True),
    ]


def _scatter(rows: pl.DataFrame) -> None:
    if rows.is_empty():
        charts.draw()
        return
    x, y = Axis("garch_vol", "GARCH", ".0%"), Axis("atm_vol", tr("Implied"), ".0%")
    rows = rows.select("underlying", x.name, y.name, pl.col("trades").fill_null(0))
    place = {"x": x.on(alt.X, rows), "y": y.on(alt.Y, rows)}
    dots = alt.Chart(rows).mark_circle(color=charts.BLUE, opacity=0.55)
    dots = dots.encode(
        size=alt.Size("trades:Q", legend=None, scale=alt.Scale(range=[25, 500])),
        tooltip=[alt.Tooltip("underlying:N", title=tr("Underlying")), x.tip(rows), y.tip(rows)],
        **place,
    )
    names = alt.Chart(rows.head(_NAMED_DOTS)).mark_text(align="left", dx=12, fontSize=11)
    equal = alt.Chart(rows).mark_line(color=charts.GREY, strokeWidth=1)
    charts.draw(
        equal.encode(x=place["x"], y=y._replace(name=x.name).on(alt.Y, rows)),
        dots,
        names.encode(text="underlying:N", **place) if rows.height <= _NAMED_DOTS else None,
    )
