"""The interest-rate curve: DI on B3."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl

from gregas.quant.curves import flat_forward
from gregas.quant.markets import MARKETS, SESSIONS_PER_YEAR, Market
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Beside, Block, Column, Note, Section, table, warning
from gregas.tasks.report.language import as_text, tr
from gregas.tasks.report.scope import MARKET_NAMES, Scope
from gregas.tasks.report.wording import fixed, percent, term, whole

_TERMS = (21, 63, 126, 252, 504, 1260, 2520)
_EARLIER = dt.timedelta(days=28)


def section(scope: Scope) -> Section:
    blocks: list[Block] = []
    for market in MARKETS.values():
        vertices = scope.rows(
            "FROM curve_vertices WHERE market = $market AND date BETWEEN $since AND $date "
            "AND list_contains($curves, curve) "
            "ORDER BY date, list_position($curves, curve) DESC, business_days",
            market=market.name,
            curves=list(market.curves),
        )
        if not vertices.is_empty():
            blocks += _market(scope, market, vertices)
    return Section(
        "curve",
        tr("Interest rates"),
        tr(
            "Annual rates, on 252 business days on B3 and on actual/365 in the US. "
            "Between vertices the forward rate is flat."
        ),
        blocks
        or [Note(tr("No interest rates are loaded for the year to {date}.", date=scope.date))],
    )


def _market(scope: Scope, market: Market, vertices: pl.DataFrame) -> Iterator[Block]:
    """`vertices` ends with the latest date's preferred curve."""
    curves = vertices.filter(pl.len().over("date", "curve") > 1)
    last = _last_curve(vertices if curves.is_empty() else curves)
    name, date = last["curve"][0], last["date"][0]
    if date < scope.date:
        yield warning(
            tr(
                "The latest {curve} rates are those of {date}; each chain names its own.",
                curve=name,
                date=date,
            )
        )
    if curves.is_empty():
        (axes,) = panels = charts.panels()
        history = vertices.filter(curve=name)
        text = tr(
            "{name}: {value} on {date}", name=name, value=percent(2)(last["rate"][0]), date=date
        )
        axes.plot(history["date"], history["rate"], ".-", color=charts.BLUE, label=text)
        charts.label(axes, tr("Rate, % a year"), is_percent=True)
        note = tr("No term structure is loaded, so this rate serves for every expiry.")
        yield charts.finish(
            panels, tr("{market} short rate", market=tr(MARKET_NAMES[market.name])), note
        )
        return
    before = curves.filter(pl.col("date") <= date - _EARLIER)
    if before.is_empty():
        before = curves.filter(pl.col("date") < date).filter(pl.col("date") == pl.col("date").min())
    earlier = None if before.is_empty() else _last_curve(before)
    yield Beside(_chart(last, earlier), _terms(last, earlier))


def _last_curve(vertices: pl.DataFrame) -> pl.DataFrame:
    return vertices.filter(date=vertices["date"][-1], curve=vertices["curve"][-1])


def _title(curve: pl.DataFrame) -> str:
    return f"{curve['curve'][0]}, {as_text(curve['date'][0])}"


def _chart(last: pl.DataFrame, earlier: pl.DataFrame | None) -> Block:
    (axes,) = panels = charts.panels(width=charts.HALF, height=3, bottom=charts.NAMED_AXIS)
    for curve, colour, style in ((last, charts.BLUE, "-"), (earlier, charts.GREY, "--")):
        if curve is not None:
            knots = curve["business_days"]
            days = np.union1d(knots, np.linspace(knots[0], knots[-1], 200))
            rates = flat_forward(knots, curve["rate"], days)
            axes.plot(days / SESSIONS_PER_YEAR, rates, style, color=colour, label=_title(curve))
    axes.plot(last["business_days"] / SESSIONS_PER_YEAR, last["rate"], ".", color=charts.BLUE)
    charts.label(axes, tr("Rate, % a year"), tr("Term, years"), is_percent=True)
    return charts.finish(panels, tr("The {curve} curve", curve=last["curve"][0]))


def _terms(last: pl.DataFrame, earlier: pl.DataFrame | None) -> Block:
    def rate(curve: pl.DataFrame | None, days: int) -> float | None:
        if curve is None or days > curve["business_days"][-1]:
            return None
        return float(flat_forward(curve["business_days"], curve["rate"], [days])[0])

    rows = []
    for days in _TERMS:
        now, then = rate(last, days), rate(earlier, days)
        if now is not None:
            change = None if then is None else 1e4 * (now - then)
            rows.append(
                {"term": term(days), "days": days, "now": now, "then": then, "change": change}
            )
    columns = [
        Column(tr("Term"), "term"),
        Column(tr("Business days"), "days", whole),
        Column(_title(last), "now", percent(2)),
    ]
    if earlier is not None:
        columns.append(Column(_title(earlier), "then", percent(2)))
        columns.append(Column(tr("Change, bp"), "change", fixed(0, "+")))
    return table(tr("Rates at fixed terms"), rows, columns)
