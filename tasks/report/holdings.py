"""Each portfolio's recommended VaR, with only the outcomes that were known on the report's date."""

from dataclasses import dataclass

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Block, Note, Row
from gregas.tasks.report.scope import CURRENCIES, Scope
from gregas.tasks.report.wording import level


@dataclass(frozen=True)
class Holding:
    name: str
    currency: str
    latest: Row  # the last forecast, without its outcome
    settled: pl.DataFrame  # forecasts by the day they `ended`, up to the report's date
    today: Row | None  # the one that ended on the report's date, if its P&L is known

    @property
    def is_exception(self) -> bool:
        return bool(self.today and self.today["is_exception"])

    is_breached = is_exception  # as released


def holdings(scope: Scope) -> list[Holding]:
    """The portfolios held in the last year: exceptions first, then the current ones, by VaR."""
    found = []
    for (name,), rows in scope.rows(sql.query("report/book")).group_by("portfolio"):
        market = MARKETS[rows["market"][0] or "b3"]
        ended = pl.Series("ended", market.shift(rows["date"], rows["horizon_days"].to_numpy()))
        settled = rows.with_columns(ended).filter(pl.col("ended") <= scope.date)
        today = settled.filter(pl.col("pnl").is_not_null(), ended=scope.date).to_dicts()
        latest = rows.drop("pnl", "is_exception").row(-1, named=True)
        currency = CURRENCIES[market.name]
        found.append(Holding(name, currency, latest, settled, today[0] if today else None))
    return sorted(
        found,
        key=lambda each: (
            not each.is_exception,
            each.latest["date"] != scope.date,
            -(each.latest["var"] or float("inf")),  # one with no VaR must not drop out of sight
            each.name,
        ),
    )


def no_holdings(scope: Scope) -> Note:
    if scope.rows("SELECT 1 FROM positions LIMIT 1").is_empty():
        return Note("No positions are loaded. `gregas init` writes a sample file to load.")
    return Note(
        f"Positions are loaded, but have no VaR in the year to {scope.date}. "
        "`gregas run` computes it for the dates on which they are held."
    )


def pnl_chart(scope: Scope, holding: Holding, width: float = charts.WIDE) -> Block:
    rows = holding.settled
    if rows["pnl"].count() == 0:
        return Note(f"{holding.name} has no P&L yet to set against its VaR.")
    (axes,) = panels = charts.panels(width=width)
    known = rows.drop_nulls("pnl")
    axes.vlines(known["ended"], 0, known["pnl"], color=charts.PALE, linewidth=1.3, label="P&L")
    name = f"{level(scope.confidence)} VaR, as a loss"
    charts.var_line(axes, rows["ended"], -rows["var"], name, color=charts.BLUE)
    exceptions = rows.filter("is_exception")
    charts.mark_exceptions(axes, exceptions["ended"], exceptions["pnl"])
    charts.label(axes, holding.currency)
    return charts.finish(panels, f"{holding.name}: P&L against calibrated VaR")
