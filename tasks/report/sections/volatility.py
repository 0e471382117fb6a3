"""GARCH against implied volatility, with the model chosen each month."""

from collections.abc import Iterator

from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.parts.language import month, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import percent, words

_SERIES = {
    "garch": (phrase("GARCH"), charts.BLUE, "-"),
    "implied": (phrase("Implied"), charts.AMBER, "."),
}


def section(scope: Scope) -> Section:
    return Section(
        "volatility",
        tr("Volatility"),
        tr(
            "GARCH is the forecast for the next session. Implied is the median over liquid options "
            "near the money (delta 0.35 to 0.65) with 10 to 63 business days to run."
        ),
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    rows = scope.underlying(name).volatility_history()
    present = [key for key in _SERIES if rows[key].count()]
    if not present:
        yield Note(tr("No volatility has been computed in the year to {date}.", date=scope.date))
        return
    (axes,) = panels = charts.panels()
    for key in present:
        title, colour, style = _SERIES[key]
        day, last = rows.select("date", key).drop_nulls().row(-1)
        text = tr("{name}: {value} on {date}", name=tr(title), value=percent()(last), date=day)
        axes.plot(rows["date"], rows[key], style, color=colour, markersize=5, label=text)
    axes.set_ylim(bottom=0)
    charts.label(axes, tr("Volatility, % a year"), is_percent=True)
    yield charts.finish(panels, tr("{name}: GARCH and implied volatility", name=name))
    if "implied" not in present:
        yield Note(tr("No liquid option near the money has an implied volatility."))
    yield _models(scope, name)


def _models(scope: Scope, name: str) -> Block:
    fits = scope.underlying(name).garch_models()
    if fits.is_empty():
        return Note(tr("No GARCH model has been fitted."))
    if fits["model"].count() == 0:
        return Note(tr("No GARCH model could be fitted: {why}.", why=words(fits["status"][-1])))
    row = {
        f"{month(fit['fit_date'])} {fit['fit_date'].year}": fit["model"]
        + ("*" if fit["is_doubtful"] else "")
        if fit["model"]
        else words(fit["status"])
        for fit in fits.to_dicts()
    }
    doubt = tr("* No model had significant variance parameters; this one has the lowest BIC.")
    columns = [Column(title, title) for title in row]
    return table(tr("Model chosen each month"), [row], columns, doubt * fits["is_doubtful"].any())
