"""Each portfolio's recommended VaR, with only the outcomes that were known on the report's date."""

from dataclasses import dataclass

import polars as pl
from matplotlib.axes import Axes

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.quant.portfolio.caveats import SEPARATOR
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Block, Note, Row
from gregas.tasks.report.language import tr
from gregas.tasks.report.scope import CURRENCIES, Scope
from gregas.tasks.report.wording import level, whole, words

_FEW_DAYS = 30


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

    @property
    def is_partial(self) -> bool:
        return bool(self.latest["is_partial"])

    @property
    def title(self) -> str:
        """Its name wherever a figure of the latest date stands beside it."""
        return tr("{name} (partial)", name=self.name) if self.is_partial else self.name


def holdings(scope: Scope) -> list[Holding]:
    """The portfolios held in the last year: exceptions first, then the current ones, by VaR."""
    found = []
    for (name,), rows in scope.rows(sql.query("report/book")).group_by("portfolio"):
        market = MARKETS[rows["market"][0] or "b3"]
        settled = _with_end(rows, market.name).filter(pl.col("ended") <= scope.date)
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
    rows = scope.rows(
        "FROM hypothetical_var WHERE as_of = $date AND portfolio = $name AND pnl IS NOT NULL "
        "AND method = 'calibrated' AND confidence = $confidence ORDER BY date",
        name=holding.name,
    )
    if rows.is_empty():
        return None
    note = tr("Hypothetical: today's shape replayed. Nobody held these positions.")
    codes = rows["caveats"].drop_nulls().str.split(SEPARATOR).explode()
    counts = [
        f"{words(code)} ({whole(days)})"
        for code, days in codes.value_counts().sort("caveats").rows()
    ]
    if counts:
        note += " " + tr("Caveats, with their days: {names}.", names="; ".join(counts))
    return charts.finish(
        _draw(scope, holding, _with_end(rows, holding.latest["market"]), width),
        tr("{name}: hypothetical P&L against calibrated VaR", name=holding.title),
        note,
    )


def _with_end(forecasts: pl.DataFrame, market: str | None) -> pl.DataFrame:
    ended = MARKETS[market or "b3"].shift(forecasts["date"], forecasts["horizon_days"].to_numpy())
    return forecasts.with_columns(pl.Series("ended", ended))


def _draw(scope: Scope, holding: Holding, rows: pl.DataFrame, width: float) -> list[Axes]:
    (axes,) = panels = charts.panels(width=width, height=2.4)
    known = rows.drop_nulls("pnl")
    thickness = 1.3 if len(rows) > _FEW_DAYS else 6
    charts.pnl_bars(axes, known["ended"], known["pnl"], tr("P&L"), thickness)
    name = tr("{level} VaR, as a loss", level=level(scope.confidence))
    charts.var_line(axes, rows["ended"], -rows["var"], name, color=charts.BLUE)
    exceptions = rows.filter("is_exception")
    charts.mark_exceptions(axes, exceptions["ended"], exceptions["pnl"])
    charts.label(axes, holding.currency)
    return panels
