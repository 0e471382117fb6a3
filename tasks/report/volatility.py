"""GARCH against implied volatility, with the model chosen each month."""

from collections.abc import Iterator

import polars as pl

from gregas import sql
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import percent, words

_SERIES = {"garch": ("GARCH", charts.BLUE, "-"), "implied": ("Implied", charts.AMBER, ".")}


def section(scope: Scope) -> Section:
    return Section(
        "volatility",
        "Volatility",
        "GARCH is the forecast for the next session. Implied is the median over liquid options "
        "near the money (delta 0.35 to 0.65) with 10 to 63 business days to run.",
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    rows = scope.rows(sql.query("report/volatility"), name=name)
    present = [key for key in _SERIES if rows[key].count()]
    if not present:
        yield Note(f"No volatility has been computed in the year to {scope.date}.")
        return
    (axes,) = panels = charts.panels()
    for key in present:
        title, colour, style = _SERIES[key]
        day, last = rows.select("date", key).drop_nulls().row(-1)
        text = f"{title}: {percent()(last)} on {day}"
        axes.plot(rows["date"], rows[key], style, color=colour, markersize=5, label=text)
    axes.set_ylim(bottom=0)
    charts.label(axes, "Volatility, % a year", is_percent=True)
    yield charts.finish(panels, f"{name}: GARCH and implied volatility")
    if "implied" not in present:
        yield Note("No liquid option near the money has an implied volatility.")
    yield _models(scope, name)


def _models(scope: Scope, name: str) -> Block:
    fits = scope.rows(
        "SELECT fit_date, any_value(upper(model)) FILTER (is_selected) AS model, "
        "bool_or(selection = 'none_significant') AS is_doubtful, min(status) AS status "
        "FROM garch_fits WHERE underlying = $name AND fit_date BETWEEN $since AND $date "
        "GROUP BY fit_date ORDER BY fit_date",
        name=name,
    ).with_columns(month=pl.col("fit_date").dt.strftime("%b %Y"))
    if fits.is_empty():
        return Note("No GARCH model has been fitted.")
    if fits["model"].count() == 0:
        return Note(f"No GARCH model could be fitted: {words(fits['status'][-1])}.")
    row = {
        fit["month"]: fit["model"] + ("*" if fit["is_doubtful"] else "")
        if fit["model"]
        else words(fit["status"])
        for fit in fits.to_dicts()
    }
    doubt = "* No model had significant variance parameters; this one has the lowest BIC."
    columns = [Column(month, month) for month in row]
    return table("Model chosen each month", [row], columns, doubt * fits["is_doubtful"].any())
