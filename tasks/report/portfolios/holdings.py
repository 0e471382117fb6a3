"""Each portfolio's recommended VaR, and its chart against the P&L."""

from dataclasses import dataclass

import polars as pl
from matplotlib.axes import Axes

from gregas.tasks.api.views.stored_portfolio import VarRecord, as_tested, has_interest
from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import Block, Note
from gregas.tasks.report.parts.language import tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import level

_FEW_DAYS = 30


@dataclass(frozen=True)
class Holding(VarRecord):
    is_breached = VarRecord.is_exception  # as released

    @property
    def title(self) -> str:
        """Its name wherever a figure of the latest date stands beside it."""
        return tr("{name} (partial)", name=self.name) if self.is_partial else self.name


def holdings(scope: Scope) -> list[Holding]:
    """The portfolios held in the last year: exceptions first, then the current ones, by VaR."""
    return [Holding(**vars(record)) for record in scope.portfolios.var_records()]


def no_holdings(scope: Scope) -> Note:
    if not scope.portfolios.has_positions():
        return Note(tr("No positions are loaded. `gregas init` writes a sample file to load."))
    return Note(
        tr(
            "Positions are loaded, but have no VaR in the year to {date}. "
            "`gregas run` computes it for the dates on which they are held.",
            date=scope.date,
        )
    )


def pnl_chart(scope: Scope, holding: Holding, width: float = charts.WIDE) -> Block:
    rows = holding.settled
    if rows["pnl"].count() == 0:
        return Note(tr("{name} has no P&L yet to set against its VaR.", name=holding.name))
    caption = tr("{name}: P&L against calibrated VaR", name=holding.name)
    partial = int(rows["is_partial"].sum())
    note = tr("Days whose figures are partial: {count}.", count=partial) if partial else ""
    return charts.finish(_draw(scope, holding, rows, width), caption, note)


def hypothetical_chart(scope: Scope, holding: Holding, width: float = charts.WIDE) -> Block | None:
    """None unless the holding of the report's date was replayed."""
    view = scope.portfolio(holding.name)
    rows = view.hypothetical_var()
    if rows.is_empty():
        return None
    note = tr("Hypothetical: today's shape replayed. Nobody held these positions.")
    if partial := view.hypothetical_caveats().filter(caveat="partial")["days"].sum():
        note += " " + tr("Days whose figures are partial: {count}.", count=partial)
    return charts.finish(
        _draw(scope, holding, rows, width),
        tr("{name}: hypothetical P&L against calibrated VaR", name=holding.title),
        note,
    )


def _draw(scope: Scope, holding: Holding, rows: pl.DataFrame, width: float) -> list[Axes]:
    (axes,) = panels = charts.panels(width=width, height=2.4)
    label = tr("P&L less the CDI") if has_interest(rows) else tr("P&L")
    rows = as_tested(rows)
    known = rows.drop_nulls("pnl")
    thickness = 1.3 if len(rows) > _FEW_DAYS else 6
    charts.pnl_bars(axes, known["ended"], known["pnl"], label, thickness)
    name = tr("{level} VaR, as a loss", level=level(scope.confidence))
    charts.var_line(axes, rows["ended"], -rows["var"], name, color=charts.BLUE)
    exceptions = rows.filter("is_exception")
    charts.mark_exceptions(axes, exceptions["ended"], exceptions["pnl"])
    charts.label(axes, holding.currency)
    return panels
