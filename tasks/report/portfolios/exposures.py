"""What the VaR does not say of a portfolio: stress, rate risk, costs and coming deliveries."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gregas.tasks.report.parts.blocks import Beside, Block, Cell, Column, Note, Row, table
from gregas.tasks.report.parts.language import number, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import (
    cents,
    fixed,
    money_format,
    percent,
    term,
    whole,
    words,
)
from gregas.tasks.report.portfolios import caveats
from gregas.tasks.report.portfolios.holdings import Holding

Format = Callable[[float], str]
_MAX_DELIVERIES = 12


def name_cell(holding: Holding) -> Cell:
    return Cell(f"▲ {holding.title}", "watch") if holding.is_partial else Cell(holding.name)


def summary(scope: Scope, portfolios: Sequence[Holding]) -> list[Block]:
    """A row for each portfolio that is held on the report's date."""
    found = {row["portfolio"]: row for row in scope.portfolios.exposures().to_dicts()}
    rows = [
        {
            **found[each.name],
            "name": name_cell(each),
            "unit": each.currency,
            "words": _weakness(found[each.name], each),
        }
        for each in portfolios
        if each.name in found
    ]
    if not rows:
        return []
    money = money_format(max(each.latest["var"] or 0 for each in portfolios))
    day, week = tr("Worst past day"), tr("Worst past week")
    greeks, outside = tr("Sensitivities"), tr("Outside the VaR")
    has_history = any(row["day_pnl"] is not None for row in rows)
    history = [
        Column(tr("P&L"), "day_pnl", money, day),
        Column(tr("Date"), "day", group=day),
        Column(tr("P&L"), "week_pnl", money, week),
        Column(tr("Ending"), "week", group=week),
    ]
    columns = [
        Column(tr("Portfolio"), "name"),
        Column(tr("Unit"), "unit"),
        *(history if has_history else []),
        Column(tr("Delta"), "cash_delta", money, greeks),
        Column(tr("Vega"), "cash_vega", money, greeks),
        Column(tr("Theta"), "cash_theta", money, greeks),
        Column(tr("DV01"), "dv01", cents, greeks),
        Column(tr("Quote noise"), "quote_noise", money, outside),
        Column(tr("Cost of closing"), "closing_cost", money, outside),
        Column(tr("Caveats"), "words", is_below=True),
    ]
    note = tr(
        "Delta is the equivalent holding of the underlyings. The gain is per volatility point for "
        "vega, per session for theta, and per basis point that rates rise for DV01. Quote noise "
        "is one standard deviation of the value at last trades, and closing costs half the "
        "typical spreads."
    )
    if has_history:
        note = tr("Stress puts today's holding through the moves of those dates.") + f" {note}"
    shown = table(tr("Stress, sensitivities and costs"), rows, columns, note)
    return [replace(shown, is_cards=True)]


def _weakness(stress: Row, holding: Holding) -> str:
    """The caveats that make the worst past loss too small, unless the name already says so."""
    shown = ["short_history"] + ["partial"] * (not holding.is_partial)
    found = [code for code in caveats.codes(stress) if code in shown]
    partial = tr("the worst past day and week leave some holdings or moves out")
    return "; ".join(partial if code == "partial" else words(code) for code in found)


def deliveries(scope: Scope) -> list[Block]:
    rows = scope.portfolios.deliveries().to_dicts()
    if not rows:
        return []
    brings = tr("Exercise would bring")
    columns = [
        Column(tr("Portfolio"), "portfolio"),
        Column(tr("Ticker"), "ticker"),
        Column(tr("Type"), "type"),
        Column(tr("Underlying"), "underlying"),
        Column(tr("Strike"), "strike", cents),
        Column(tr("Spot"), "spot", cents),
        Column(tr("Expiry"), "expiry"),
        Column(tr("Business days"), "business_days", whole),
        Column(tr("Shares"), "shares", fixed(0, "+"), brings),
        Column(tr("Cash"), "cash", fixed(0, "+"), brings),
    ]
    caption = tr("▲ Coming deliveries: options in the money within five business days of expiry")
    shown = [row | {"type": words(row["type"])} for row in rows]
    return [table(caption, shown, columns, limit=_MAX_DELIVERIES)]


def detail(scope: Scope, holding: Holding, money: Format) -> Iterator[Block]:
    yield _history(scope, holding, money)
    yield _shocks(scope, holding, money)
    if len(scope.portfolio(holding.name).dv01()):
        yield Beside(_dv01(scope, holding), _rate_shocks(scope, holding, money))


def own_shocks(scope: Scope, holding: Holding, money: Format) -> Iterator[Block]:
    if scope.own_shocks & {"spot_shocks", "vol_shocks"}:
        yield _shocks(scope, holding, money)
    if "rate_shocks" in scope.own_shocks and len(scope.portfolio(holding.name).dv01()):
        yield _rate_shocks(scope, holding, money)


def _history(scope: Scope, holding: Holding, money: Format) -> Block:
    rows = scope.portfolio(holding.name).historical_stress().to_dicts()
    if not rows:
        return Note(
            tr(
                "No stress by history is stored for this date. A run keeps it for a portfolio's "
                "latest date, and `gregas risk --date` gives any other."
            )
        )
    columns = [
        Column(tr("Span"), "span"),
        Column(tr("From"), "first_date"),
        Column(tr("To"), "last_date"),
        Column(tr("Index"), "index_return", percent(1, "+")),
        Column(tr("P&L"), "pnl", money),
        Column(tr("Caveats"), "words"),
    ]
    shown = [row | {"span": words(row["span"]), "words": caveats.in_words(row)} for row in rows]
    caption = tr(
        "{name}: P&L under the worst past days and weeks, {unit}",
        name=holding.title,
        unit=holding.currency,
    )
    return table(caption, shown, columns, caveats.legend(rows, [holding.latest]))


def _shocks(scope: Scope, holding: Holding, money: Format) -> Block:
    grid = scope.portfolio(holding.name).stress()
    if grid["pnl"].count() == 0:
        return Note(tr("No stress test: none was computed, or no position can be priced."))
    rows = [
        {"vol": _shock(100 * shock, " " + tr("points"))}
        | {str(spot): pnl for spot, pnl in line.select("spot_shock", "pnl").rows()}
        for (shock,), line in grid.group_by("vol_shock", maintain_order=True)
    ]
    columns = [
        Column(_shock(100 * spot, "%"), str(spot), money, tr("Move of every underlying"))
        for spot in grid["spot_shock"].unique().sort()
    ]
    caption = tr(
        "{name}: P&L of an instant shock, {unit}", name=holding.title, unit=holding.currency
    )
    return table(caption, rows, [Column(tr("Volatility"), "vol"), *columns])


def _dv01(scope: Scope, holding: Holding) -> Block:
    view = scope.portfolio(holding.name)
    vertices = view.dv01()
    rows: list[Row] = [row | {"term": term(row["business_days"])} for row in vertices.to_dicts()]
    total = Cell(cents(view.total_dv01()), "strong")
    rows.append({"term": Cell(tr("Total"), "strong"), "business_days": Cell(""), "dv01": total})
    columns = [
        Column(tr("Term"), "term"),
        Column(tr("Business days"), "business_days", whole),
        Column(tr("DV01"), "dv01", cents),
    ]
    caption = tr("{name}: DV01 by vertex, {unit}", name=holding.title, unit=holding.currency)
    return table(caption, rows, columns, tr("The gain if that rate rises by one basis point."))


def _rate_shocks(scope: Scope, holding: Holding, money: Format) -> Block:
    grid = scope.portfolio(holding.name).rate_stress()
    rows = [
        {"shock": _shock(1e4 * shock, " " + tr("bp")), **dict(line.select("shape", "pnl").rows())}
        for (shock,), line in grid.group_by("rate_shock", maintain_order=True)
    ]
    columns = [
        Column(tr("Shock"), "shock"),
        Column(tr("Parallel"), "parallel", money),
        Column(tr("Slope"), "slope", money),
    ]
    caption = tr(
        "{name}: P&L of a shock to rates, {unit}", name=holding.title, unit=holding.currency
    )
    note = tr("A slope shock turns the curve about one year, and is whole from five years.")
    return table(caption, rows, columns, note)


def _shock(size: float, unit: str) -> str:
    return number(size, "+,g") + unit if size else tr("unchanged")
