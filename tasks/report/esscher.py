"""The smile, the risk-neutral density, implied theta, and Esscher prices against bid and ask."""

from collections.abc import Iterator

import polars as pl
from matplotlib.axes import Axes

from gregas import sql
from gregas.quant.chain.quotes import is_two_sided
from gregas.quant.esscher.density import density
from gregas.tasks.report import chain, charts
from gregas.tasks.report.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import percent, whole, words

_LEAST_LIQUID = 4
_MARKS = {"call": ("Calls", "o", charts.BLUE), "put": ("Puts", "^", charts.AMBER)}


def section(scope: Scope) -> Section:
    return Section(
        "esscher",
        "Smile and Esscher prices",
        "Esscher prices come from the underlying's own past returns, tilted by a parameter theta "
        "until they earn the interest rate. Implied theta is the tilt that gives the market's "
        "price. The charts show the liquid options of the most traded expiry, with deltas from "
        "0.05 to 0.95.",
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    listed = chain.expiries(scope, name)
    if listed.is_empty():
        yield chain.no_chain(scope, name)
        return
    expiry = listed["expiry"][0]
    rows = scope.rows(sql.query("report/smile"), name=name, expiry=expiry)
    if rows.is_empty():
        yield Note(f"No option of {expiry} near the money has an implied volatility.")
        return
    if rows["is_liquid"].sum() >= _LEAST_LIQUID:
        rows = rows.filter("is_liquid")
    else:
        yield Note("Few options of this expiry are liquid, so thinly traded ones are drawn too.")
    unit, where = scope.price_unit(name), f"{name}, expiry {expiry}"
    if not rows["esscher_price"].count():
        _smile((panels := charts.panels(bottom=charts.NAMED_AXIS))[0], rows, unit)
        yield charts.finish(panels, f"{where}: the smile")
        yield Note(f"No Esscher prices: {words(rows['status'][0] or 'not computed')}.")
        return
    quantiles = scope.rows(
        "FROM esscher_quantiles WHERE date = $date AND underlying = $name AND expiry = $expiry "
        "ORDER BY probability",
        name=name,
        expiry=expiry,
    )
    panels = charts.panels(2, height=2.9, bottom=charts.NAMED_AXIS)
    _smile(panels[0], rows, unit)
    _densities(panels[1], quantiles, rows["spot"][0], unit)
    note = (
        "Densities are drawn through nine quantiles, from 1% to 99%. The dotted line is the spot."
    )
    yield charts.finish(panels, f"{where}: the smile, and the density of the price at expiry", note)
    panels = charts.panels(2, height=2.9, bottom=charts.NAMED_AXIS)
    _thetas(panels[0], rows, unit)
    _spreads(panels[1], rows, unit)
    note = "Pale bars run from bid to ask: a mark on its bar is an Esscher price inside the spread."
    note *= not rows.filter(is_two_sided()).is_empty()
    yield charts.finish(panels, f"{where}: implied theta, and Esscher against the market", note)
    yield _bid_ask(scope, name)


def _by_type(axes: Axes, rows: pl.DataFrame, value: str) -> None:
    for kind, (title, mark, colour) in _MARKS.items():
        points = rows.filter(type=kind).drop_nulls(value)
        if len(points):
            axes.plot(points["strike"], points[value], mark, color=colour, label=title)
    axes.axvline(rows["spot"][0], color=charts.GREY, linestyle=":", linewidth=1)


def _smile(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    _by_type(axes, rows, "implied_vol")
    if len(model := rows.drop_nulls("esscher_vol")):
        axes.plot(model["strike"], model["esscher_vol"], color=charts.INK, label="Esscher")
    charts.label(axes, "Implied volatility, % a year", f"Strike, {unit}", is_percent=True)


def _densities(axes: Axes, quantiles: pl.DataFrame, spot: float, unit: str) -> None:
    for measure, title, colour, style in (
        ("risk_neutral", "Risk-neutral", charts.INK, "-"),
        ("physical", "Historical", charts.GREY, "--"),
    ):
        law = quantiles.filter(measure=measure)
        if len(law):
            gross, height = density(law["probability"].to_numpy(), law["log_return"].to_numpy())
            axes.plot(spot * gross, height / 100, style, color=colour, label=title)
    axes.axvline(spot, color=charts.GREY, linestyle=":", linewidth=1)
    axes.set_ylim(bottom=0)
    charts.label(axes, "Probability per 1% of spot", f"Price at expiry, {unit}", is_percent=True)


def _thetas(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    if not rows["implied_esscher_theta"].count():
        charts.say_empty(axes, "No theta reproduces these prices.")
        return
    _by_type(axes, rows, "implied_esscher_theta")
    theta = rows["esscher_theta"].drop_nulls()[0]
    axes.axhline(theta, color=charts.INK, label="Risk-neutral theta")
    charts.label(axes, "Theta, per unit of log return", f"Strike, {unit}")


def _spreads(axes: Axes, rows: pl.DataFrame, unit: str) -> None:
    """Everything is drawn less the market's price, or the spreads would be too small to see."""
    gaps = rows.with_columns(
        pl.col("esscher_price", "bid", "ask") - pl.col("price"), is_two_sided=is_two_sided()
    )
    for kind, (_, _, colour) in _MARKS.items():
        quoted = gaps.filter("is_two_sided", type=kind)
        ends = quoted["strike"], quoted["bid"], quoted["ask"]
        axes.vlines(*ends, color=colour, alpha=0.3, linewidth=5)
    _by_type(axes, gaps, "esscher_price")
    axes.axhline(0, color=charts.GREY, linewidth=1)
    charts.label(axes, f"Esscher less market, {unit}", f"Strike, {unit}")


def _bid_ask(scope: Scope, name: str) -> Block:
    rows = scope.rows(sql.query("report/bid_ask"), name=name)
    if rows.is_empty():
        return Note("No option has both a bid and an ask, so there is no spread to compare with.")
    columns = [
        Column("Model", "model"),
        Column("Options", "options", whole),
        Column("Below the bid", "below", percent(0)),
        Column("Inside the spread", "inside", percent(0)),
        Column("Above the ask", "above", percent(0)),
    ]
    return table(f"Model prices against bid and ask, all expiries on {scope.date}", rows, columns)
