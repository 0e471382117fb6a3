"""The interest-rate curve: DI on B3."""

from collections.abc import Iterator

from gregas.tasks.api.views.rates import Curve, Rates
from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import Beside, Block, Column, Note, Section, table, warning
from gregas.tasks.report.parts.language import as_text, tr
from gregas.tasks.report.parts.scope import MARKET_NAMES, Scope
from gregas.tasks.report.parts.wording import fixed, percent, term, whole


def section(scope: Scope) -> Section:
    blocks = [block for rates in scope.whole_market.rates() for block in _market(scope, rates)]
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


def _market(scope: Scope, rates: Rates) -> Iterator[Block]:
    name, date = rates.latest.name, rates.latest.date
    if date < scope.date:
        yield warning(
            tr(
                "The latest {curve} rates are those of {date}; each chain names its own.",
                curve=name,
                date=date,
            )
        )
    if (history := rates.short_rates) is not None:
        (axes,) = panels = charts.panels()
        text = tr(
            "{name}: {value} on {date}", name=name, value=percent(2)(history["rate"][-1]), date=date
        )
        axes.plot(history["date"], history["rate"], ".-", color=charts.BLUE, label=text)
        charts.label(axes, tr("Rate, % a year"), is_percent=True)
        note = tr("No term structure is loaded, so this rate serves for every expiry.")
        yield charts.finish(
            panels, tr("{market} short rate", market=tr(MARKET_NAMES[rates.market])), note
        )
        return
    yield Beside(_chart(rates), _terms(rates))


def _title(curve: Curve) -> str:
    return f"{curve.name}, {as_text(curve.date)}"


def _chart(rates: Rates) -> Block:
    (axes,) = panels = charts.panels(width=charts.HALF, height=3, bottom=charts.NAMED_AXIS)
    looks = (rates.latest, charts.BLUE, "-"), (rates.earlier, charts.GREY, "--")
    for curve, colour, style in looks:
        if curve is not None:
            line = curve.line()
            axes.plot(line["years"], line["rate"], style, color=colour, label=_title(curve))
    vertices = rates.latest.vertices
    axes.plot(vertices["years"], vertices["rate"], ".", color=charts.BLUE)
    charts.label(axes, tr("Rate, % a year"), tr("Term, years"), is_percent=True)
    return charts.finish(panels, tr("The {curve} curve", curve=rates.latest.name))


def _terms(rates: Rates) -> Block:
    rows = [row | {"term": term(row["business_days"])} for row in rates.at_fixed_terms().to_dicts()]
    columns = [
        Column(tr("Term"), "term"),
        Column(tr("Business days"), "business_days", whole),
        Column(_title(rates.latest), "rate", percent(2)),
    ]
    if rates.earlier is not None:
        columns.append(Column(_title(rates.earlier), "earlier_rate", percent(2)))
        columns.append(Column(tr("Change, bp"), "change_bp", fixed(0, "+")))
    return table(tr("Rates at fixed terms"), rows, columns)
