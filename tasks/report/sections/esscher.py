"""Esscher prices: their smile and density, implied theta, and how they meet bid and ask."""

from collections.abc import Iterator

import polars as pl
from matplotlib.axes import Axes

from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import Beside, Block, Column, Note, Section, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import fixed, percent, whole, words
from gregas.tasks.report.sections import chain

_LEAST_LIQUID = 4
_MODELS = {
    "esscher": phrase("Esscher"),
    "black_scholes": phrase("Black-Scholes at historical volatility"),
}


def section(scope: Scope) -> Section:
    return Section(
        "esscher",
        tr("Esscher prices"),
        tr(
            "Esscher prices come from the underlying's own past returns, tilted by a parameter "
            "theta until they earn the interest rate. Implied theta is the tilt that gives the "
            "market's price. The charts show the liquid options of the most traded expiry, with "
            "deltas from 0.05 to 0.95."
        ),
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    view = scope.underlying(name)
    listed = view.expiries()
    if listed.is_empty():
        yield chain.no_chain(scope, name)
        return
    expiry = listed["expiry"][0]
    rows = view.esscher_prices(expiry)
    if rows.is_empty():
        yield Note(
            tr("No option of {expiry} near the money has an implied volatility.", expiry=expiry)
        )
        return
    if rows["is_liquid"].sum() >= _LEAST_LIQUID:
        rows = rows.filter("is_liquid")
    else:
        yield Note(
            tr("Few options of this expiry are liquid, so thinly traded ones are drawn too.")
        )
    unit, where = scope.price_unit(name), tr("{name}, expiry {expiry}", name=name, expiry=expiry)
    if not rows["esscher_price"].count():
        yield Note(tr("No Esscher prices: {why}.", why=words(rows["status"][0] or "not_computed")))
        return
    panels = charts.panels(2, height=2.9, bottom=charts.NAMED_AXIS)
    _smile(panels[0], rows, unit)
    _densities(panels[1], view.esscher_densities(expiry), rows["spot"][0], unit)
    note = tr(
        "Densities are drawn through nine quantiles, from 1% to 99%. The dotted line is the spot."
    )
    yield charts.finish(
        panels, tr("{where}: the smile, and the density of the price at expiry", where=where), note
    )
    panels = charts.panels(2, height=2.9, bottom=charts.NAMED_AXIS)
    _thetas(panels[0], rows, unit)
    _spreads(panels[1], rows, unit)
    note = tr(
        "Pale bars run from bid to ask: a mark on its bar is an Esscher price inside the spread."
    )
    note *= rows["is_two_sided"].any()
    yield charts.finish(
        panels, tr("{where}: implied theta, and Esscher against the market", where=where), note
    )
    yield Beside(_bid_ask(scope, name), _fixed_moneyness(scope, name))


def _by_type(axes: Axes, rows: pl.DataFrame, value: str) -> None:
    for kind, (title, mark, colour) in charts.OPTION_TYPES.items():
        points = rows.filter(type=kind).drop_nulls(value)
        if len(points):
            axes.plot(points["strike"], points[value], mark, color=colour, label=tr(title))
    axes.axvline(rows["spot"][0], color=charts.GREY, linestyle=":", linewidth=1)


def _smile(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    _by_type(axes, rows, "implied_vol")
    if len(model := rows.drop_nulls("esscher_vol")):
        axes.plot(model["strike"], model["esscher_vol"], color=charts.INK, label=tr("Esscher"))
    charts.label(
        axes, tr("Implied volatility, % a year"), tr("Strike, {unit}", unit=unit), is_percent=True
    )


def _densities(axes: Axes, densities: pl.DataFrame, spot: float, unit: str) -> None:
    for measure, title, colour, style in (
        ("risk_neutral", phrase("Risk-neutral"), charts.INK, "-"),
        ("physical", phrase("Historical"), charts.GREY, "--"),
    ):
        law = densities.filter(measure=measure)
        if len(law):
            axes.plot(law["price"], law["probability"], style, color=colour, label=tr(title))
    axes.axvline(spot, color=charts.GREY, linestyle=":", linewidth=1)
    axes.set_ylim(bottom=0)
    charts.label(
        axes,
        tr("Probability per 1% of spot"),
        tr("Price at expiry, {unit}", unit=unit),
        is_percent=True,
    )


def _thetas(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    if not rows["implied_esscher_theta"].count():
        charts.say_empty(axes, tr("No theta reproduces these prices."))
        return
    _by_type(axes, rows, "implied_esscher_theta")
    theta = rows["esscher_theta"].drop_nulls()[0]
    axes.axhline(theta, color=charts.INK, label=tr("Risk-neutral theta"))
    charts.label(axes, tr("Theta, per unit of log return"), tr("Strike, {unit}", unit=unit))


def _spreads(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    """Everything is drawn less the market's price, or the spreads would be too small to see."""
    for kind, (_, _, colour) in charts.OPTION_TYPES.items():
        quoted = rows.filter("is_two_sided", type=kind)
        ends = quoted["strike"], quoted["bid_gap"], quoted["ask_gap"]
        axes.vlines(*ends, color=colour, alpha=0.3, linewidth=5)
    _by_type(axes, rows, "esscher_gap")
    axes.axhline(0, color=charts.GREY, linewidth=1)
    charts.label(
        axes, tr("Esscher less market, {unit}", unit=unit), tr("Strike, {unit}", unit=unit)
    )


def _bid_ask(scope: Scope, name: str) -> Block:
    rows = scope.underlying(name).esscher_bid_ask()
    if rows.is_empty():
        return Note(
            tr("No option has both a bid and an ask, so there is no spread to compare with.")
        )
    columns = [
        Column(tr("Model"), "model"),
        Column(tr("Options"), "options", whole),
        Column(tr("Below the bid"), "below", percent(0)),
        Column(tr("Inside the spread"), "inside", percent(0)),
        Column(tr("Above the ask"), "above", percent(0)),
    ]
    named = [row | {"model": tr(_MODELS[row["model"]])} for row in rows.to_dicts()]
    caption = tr("Model prices against bid and ask, all expiries on {date}", date=scope.date)
    return table(caption, named, columns)


def _fixed_moneyness(scope: Scope, name: str) -> Block:
    """Caleiro's table, which is made once a month."""
    rows = scope.underlying(name).esscher_paper_table()
    if rows.is_empty():
        return Note(tr("Caleiro's table has not been computed."))
    columns = [
        Column(tr("Spot / strike"), "spot_over_strike", fixed(3)),
        *(
            Column(str(days), f"days_{days}", percent(1, "+"), tr("Business days"))
            for days in (30, 90, 120)
        ),
    ]
    caption = tr("Caleiro's table: Esscher over Black-Scholes, {date}", date=rows["date"][0])
    note = tr("The difference in a call's price, with both models on the same past returns.")
    return table(caption, rows, columns, note)
