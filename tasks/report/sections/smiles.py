"""The fitted smiles over the day's quotes, and the term structure of volatility."""

from collections.abc import Iterator

import polars as pl
from matplotlib.axes import Axes

from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import (
    Beside,
    Block,
    Column,
    Note,
    Row,
    Section,
    table,
    warning,
)
from gregas.tasks.report.parts.language import as_text, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import cents, fixed, percent, whole, words

_SMILES = 3
_MAX_EXPIRIES = 8
_WINGS = {
    "put_25_vol": (phrase("25-delta put"), "^", charts.AMBER),
    "call_25_vol": (phrase("25-delta call"), "o", charts.BLUE),
}


def section(scope: Scope) -> Section:
    return Section(
        "surface",
        tr("Smiles and term structure"),
        tr(
            "One surface, free of arbitrage, is fitted to each day's quotes. It gives the marks. "
            "Last trades scatter around it, since they are made at different times of the day."
        ),
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    stored = scope.underlying(name).surface()
    if stored.is_empty():
        yield Note(
            tr("No surface has been computed for {date}. `gregas run` fits it.", date=scope.date)
        )
        return
    fitted = stored.drop_nulls("atm_vol")
    if fitted.is_empty():
        yield Note(tr("No surface could be fitted: {why}.", why=words(stored["status"][0])))
        return
    if not fitted["quotes_used"].sum():
        text = phrase(
            "No quote of the day could be used, so this surface is an estimate ({status})."
        )
        yield warning(tr(text, status=words(fitted["status"][0])))
    ranked = scope.underlying(name).fitted_expiries()
    chosen = ranked.head(_SMILES).sort("expiry").to_dicts()
    panels = charts.panels(len(chosen), height=3.1, bottom=charts.NAMED_AXIS, top=0.55)
    for axes, row in zip(panels, chosen, strict=True):
        _smile(axes, scope, row)
    yield charts.finish(
        panels,
        tr("{name}: fitted smiles of the most quoted expiries", name=name),
        tr(
            "Hollow marks are thin or stale quotes, and the dotted line is the forward. Options "
            "well in the money, and far strikes, are not drawn."
        ),
    )
    yield Beside(_term_structure(scope, name, fitted), _expiries(name, ranked))


def _smile(axes: Axes, scope: Scope, row: Row) -> None:
    view = scope.underlying(row["underlying"])
    quotes, smile = view.smile_quotes(row["expiry"]), view.smile(row["expiry"])
    for kind, (title, mark, colour) in charts.OPTION_TYPES.items():
        for is_liquid in (True, False):
            if len(points := quotes.filter(type=kind, is_liquid=is_liquid)):
                is_named = is_liquid or not quotes.filter(type=kind)["is_liquid"].any()
                axes.plot(
                    points["strike"], points["vol"], mark, color=colour, markeredgewidth=0.7,
                    markerfacecolor=colour if is_liquid else "none",
                    label=tr(title) if is_named else None,
                )  # fmt: skip
    axes.plot(smile["strike"], smile["vol"], color=charts.INK, label=tr("Fit"))
    axes.axvline(row["forward"], color=charts.GREY, linestyle=":", linewidth=1)
    strike = tr("Strike, {unit}", unit=scope.price_unit(row["underlying"]))
    charts.label(axes, tr("Implied volatility, % a year"), strike, is_percent=True)
    axes.locator_params(axis="x", nbins=5)
    title = as_text(row["expiry"]) + ("" if row["status"] == "ok" else f" ({words(row['status'])})")
    axes.set_title(title, loc="left", fontsize=9, fontweight="bold", pad=24)


def _term_structure(scope: Scope, name: str, fitted: pl.DataFrame) -> Block:
    tenors = scope.underlying(name).term_structure()
    (axes,) = panels = charts.panels(width=charts.HALF, height=3, bottom=charts.NAMED_AXIS)
    axes.plot(fitted["months"], fitted["atm_vol"], ".-", color=charts.INK, label=tr("At the money"))
    months = tenors["months"]
    for column, (title, style, colour) in _WINGS.items():
        axes.plot(months, tenors[column], style, color=colour, markersize=5, label=tr(title))
    charts.label(axes, tr("Implied volatility, % a year"), tr("Term, months"), is_percent=True)
    return charts.finish(panels, tr("{name}: term structure", name=name))


def _expiries(name: str, ranked: pl.DataFrame) -> Block:
    shown = ranked.head(_MAX_EXPIRIES).sort("expiry").to_dicts()
    columns = [
        Column(tr("Expiry"), "expiry"),
        Column(tr("Forward"), "forward", cents),
        Column(tr("At the money"), "atm_vol", percent()),
        Column(tr("Quotes used"), "quotes_used", whole),
        Column(tr("Error, points"), "fit_error", lambda value: fixed(1)(100 * value)),
        Column(tr("State"), "status"),
    ]
    caption = tr("{name}: the fit by expiry", name=name)
    if len(shown) < len(ranked):
        caption += tr(", {shown} of {count}", shown=len(shown), count=len(ranked))
    return table(caption, [row | {"status": words(row["status"])} for row in shown], columns)
