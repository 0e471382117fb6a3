"""One underlying: its chains, volatility, distributions, backtests and weekly returns."""

import datetime as dt

import polars as pl
import streamlit as st

from gregas.tasks.api.views.underlying import UnderlyingView
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.address import Visit
from gregas.tasks.explorer.parts.blocks import Tile
from gregas.tasks.explorer.parts.charts import Axis
from gregas.tasks.explorer.parts.tables import Column, codes, table
from gregas.tasks.explorer.parts.wording import (
    as_text,
    change,
    name_of,
    phrase,
    price,
    share,
    shown,
    tr,
)
from gregas.tasks.explorer.views import option_history
from gregas.tasks.report.parts.wording import fixed, percent

_SECTIONS = {
    "chain": phrase("Chain"),
    "volatility": phrase("Volatility"),
    "distributions": phrase("Distributions"),
    "backtests": phrase("VaR backtests"),
    "returns": phrase("Weekly returns"),
}
_TYPES = {"call": phrase("Calls"), "put": phrase("Puts")}
_STRIKES = {"near": phrase("Near the money"), "all": phrase("All strikes")}
_NEAR, _SMILES = 16, 4


def show(visit: Visit) -> None:
    market = visit.client.market(visit.date).underlyings()
    if market.is_empty():
        blocks.notice(tr("No option quotes are loaded for this date."), "note")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = market["underlying"].to_list()
        name = address.select(tr("Underlying"), "name", names, clears=["expiry"], width=150)
        beside = st.container(horizontal=True, vertical_alignment="bottom")
    _tiles(market.filter(underlying=name).row(0, named=True))
    view = visit.client.underlying(name, visit.date)
    section = address.switch(tr("Section"), "section", _SECTIONS)
    if section == "backtests":
        option_history.backtests(view)
    elif section == "returns":
        option_history.weekly_returns(view)
    else:
        with beside:
            expiry = choose_expiry(view)
        if section == "chain":
            _chain(visit, view, expiry)
        elif section == "volatility":
            _volatility(view, expiry)
        else:
            _distributions(visit, view, expiry)


def choose_expiry(view: UnderlyingView) -> dt.date | None:
    """The most traded, unless the address names another."""
    days = dict(view.expiries().select("expiry", "business_days").rows())
    if not days:
        return None

    def label(expiry: dt.date) -> str:
        return tr("{expiry} ({days} d)", expiry=expiry, days=days[expiry])

    return address.select(tr("Expiry"), "expiry", sorted(days), label, next(iter(days)), width=190)


def _tiles(row: dict) -> None:
    def rank(name: str) -> str:
        return "" if row[name] is None else tr("rank {rank}", rank=percent(0)(row[name]))

    blocks.tiles(
        Tile(tr("Close"), shown(row["close"], price), shown(row["change"], change)),
        Tile(tr("Implied, one month"), shown(row["atm_vol"], share), rank("atm_rank")),
        Tile("GARCH", shown(row["garch_vol"], share), rank("garch_rank")),
        Tile(tr("Skew"), shown(row["skew"], change), tr("25-delta put less call")),
    )
    if row["caveats"]:
        blocks.notice(f"{tr('Caveats')}: {codes(row['caveats'])}")


def _chain(visit: Visit, view: UnderlyingView, expiry: dt.date | None) -> None:
    with st.container(horizontal=True):
        kind = address.switch(tr("Type"), "type", _TYPES)
        is_near = address.switch(tr("Strikes"), "strikes", _STRIKES) == "near"
    clicked = table(
        view.chain(expiry, _NEAR if is_near else None).filter(type=kind),
        Column("ticker", tr("Ticker")),
        Column("strike", tr("Strike"), price),
        Column("mark", tr("Mark"), price),
        Column("bid", tr("Bid"), price),
        Column("ask", tr("Ask"), price),
        Column("price", tr("Last"), price),
        Column("mark_vol", tr("Mark's vol"), share),
        Column("implied_vol", tr("Last's vol"), share),
        Column("delta", "Delta", fixed(2)),
        Column("gamma", tr("Gamma"), fixed(3)),
        Column("vega", "Vega", fixed(3)),
        Column("theta", "Theta", fixed(3)),
        Column("trades", tr("Trades"), fixed(0)),
        Column("style", tr("Style"), name_of),
        Column("liquidity", tr("Liquidity"), name_of),
        Column("caveat", tr("Caveats"), codes, is_optional=True),
        key="chain",
    )
    blocks.remark(
        tr(
            "Gamma is for a 1% rise, vega per volatility point and theta per session. "
            "Click a row to try that option."
        )
    )
    if clicked:
        visit.go("what-if", legs=f"{clicked['ticker']}=100", name=view.name, expiry=str(expiry))


def _volatility(view: UnderlyingView, expiry: dt.date | None) -> None:
    strike, vol = Axis("strike", tr("Strike")), Axis("vol", tr("Volatility"), ".0%")
    value, fitted = vol._replace(name="value"), view.fitted_expiries()
    left, right = st.columns(2, gap="large")
    with left, blocks.errors_shown():
        blocks.heading(tr("Smile"), tr("Dots are last prices, hollow if thinly traded."))
        smile, quotes = view.smile(expiry), view.smile_quotes(expiry)
        charts.draw(
            charts.lines(smile.with_columns(series=pl.lit(as_text(expiry))), strike, vol),
            charts.dots(quotes.filter("is_liquid"), strike, vol, charts.ORANGE),
            charts.dots(quotes.filter(is_liquid=False), strike, vol, charts.GREY, filled=False),
            charts.rule(x=fitted["spot"][0]),
        )
    with right:
        blocks.heading(tr("The most quoted expiries"), tr("The dashed line is the spot."))
        smiles = [
            view.smile(each).with_columns(series=pl.lit(as_text(each)))
            for each in fitted["expiry"].head(_SMILES).sort()
        ]
        if smiles:
            charts.draw(
                charts.lines(pl.concat(smiles), strike, vol), charts.rule(x=fitted["spot"][0])
            )
    left, right = st.columns(2, gap="large")
    with left:
        blocks.heading(tr("Term structure"))
        names = {"atm_vol": tr("At the money"), "garch_vol": "GARCH"}
        names |= {"put_25_vol": tr("25-delta put"), "call_25_vol": tr("25-delta call")}
        terms = charts.by_series(view.term_structure(), "months", names)
        charts.draw(charts.lines(terms, Axis("months", tr("Months")), value))
    with right:
        blocks.heading(
            tr("The past year"),
            tr("Implied is the median of last prices near the money, of 10 to 63 sessions."),
        )
        names = {"implied": tr("Implied"), "garch": "GARCH"}
        history = charts.by_series(view.volatility_history(), "date", names)
        charts.draw(charts.lines(history, Axis("date", tr("Date")), value))


def _distributions(visit: Visit, view: UnderlyingView, expiry: dt.date | None) -> None:
    blocks.heading(
        tr("The price at expiry"),
        tr(
            "The market's is what option prices imply. "
            "Esscher's reweights past returns to earn the risk-free rate."
        ),
    )
    sources = {"market": tr("Market"), "esscher": "Esscher", "historical": tr("Historical")}
    densities = view.densities(expiry).with_columns(series=pl.col("source").replace(sources))
    height = Axis("probability", tr("Probability per 1% of spot"), ".0%")
    spots = view.surface()["spot"].drop_nulls()
    drawn = charts.lines(densities, Axis("price", tr("Price")), height, has_zero=True)
    charts.draw(drawn, charts.rule(x=spots[0]) if drawn is not None and len(spots) else None)
    quantiles = {"q01": "1%", "q05": "5%", "q25": "25%", "q50": tr("Median")}
    quantiles |= {"q75": "75%", "q95": "95%", "q99": "99%"}
    table(
        visit.client.distributions(view.name, visit.date, expiry),
        Column("source", tr("Source"), sources.__getitem__),
        *(Column(name, label, price) for name, label in quantiles.items()),
        Column("deviation", tr("Deviation"), share),
        Column("skewness", tr("Skewness"), fixed(2)),
        Column("excess_kurtosis", tr("Excess kurtosis"), fixed(2)),
        Column("status", tr("Status"), name_of),
    )
    blocks.remark(tr("Quantiles are prices. Moments are of the log return."))
