"""Each portfolio in detail: P&L against VaR, the methods side by side, positions and stress."""

from collections.abc import Callable, Iterator

import polars as pl

from gregas import sql
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.report.blocks import Block, Cell, Column, Heading, Note, Section, table, warning
from gregas.tasks.report.holdings import Holding, holdings, no_holdings, pnl_chart
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import (
    LIGHTS,
    cents,
    fixed,
    level,
    method_name,
    method_order,
    money_format,
    p_value,
    percent,
    whole,
    words,
)

_MAX_PORTFOLIOS = 6
_MAX_POSITIONS = 15
Format = Callable[[float], str]


def section(scope: Scope) -> Section:
    portfolios = holdings(scope)
    blocks = [block for each in portfolios[:_MAX_PORTFOLIOS] for block in _portfolio(scope, each)]
    if len(portfolios) > _MAX_PORTFOLIOS:
        blocks.append(
            Note(f"{len(portfolios) - _MAX_PORTFOLIOS} more are in the portfolio_var table.")
        )
    return Section(
        "book",
        "The book",
        "P&L is that of each close's holding, left unchanged, and is drawn on the day it was "
        "realised. A breach, or exception, is a loss beyond the VaR.",
        blocks or [no_holdings(scope)],
    )


def _portfolio(scope: Scope, holding: Holding) -> Iterator[Block]:
    yield Heading(holding.name)
    yield from scope.stale_notes(holding.name)
    yield pnl_chart(scope, holding)
    if holding.latest["date"] != scope.date:
        yield warning(f"No VaR on {scope.date}: the last is that of {holding.latest['date']}.")
        return
    money = money_format(holding.latest["var"] or holding.latest["gross_value"])
    yield _methods(scope, holding, money)
    yield _positions(scope, holding, money)
    yield _stress(scope, holding, money)


def _methods(scope: Scope, holding: Holding, money: Format) -> Block:
    found = scope.rows(sql.query("report/book_methods"), name=holding.name).to_dicts()
    rows = [
        {
            **row,
            "name": Cell(
                method_name(row["method"], row["vol_source"]),
                "strong" if row["method"] == RECOMMENDED.name else "",
            ),
            "status": "" if row["status"] == "ok" else words(row["status"]),
            "verdict": row["verdict"] and words(row["verdict"]),
            "light": LIGHTS[row["traffic_light"]],
        }
        for row in sorted(found, key=lambda row: method_order(row["method"], row["vol_source"]))
    ]
    now, past = f"{scope.date}, {holding.currency}", "Backtest, whole history"
    if scope.is_past:
        past += f" (includes outcomes after {scope.date})"
    columns = [
        Column("Method, volatility", "name"),
        Column("VaR", "var", money, now),
        Column("Shortfall", "expected_shortfall", money, now),
        Column("Caveat", "status", group=now),
        Column("Tested", "observations", whole, past),
        Column("Exceptions", "exceptions", whole, past),
        Column("Rate", "exception_rate", percent(), past),
        Column("Verdict", "verdict", group=past),
        Column("Coverage p", "kupiec_p_value", p_value, past),
        Column("Independence p", "independence_p_value", p_value, past),
        Column("Light", "light", group=past),
    ]
    note = (
        "A small p-value rejects the method: for its number of exceptions (Kupiec), or for their "
        "coming in runs (Christoffersen). The light rests on the latest outcomes only."
    )
    return table(
        f"{holding.name}: {level(scope.confidence)} VaR by every method", rows, columns, note
    )


def _positions(scope: Scope, holding: Holding, money: Format) -> Block:
    rows = scope.rows(sql.query("report/positions"), name=holding.name).with_columns(
        pl.col("mark_source", "status").replace("ok", "").str.replace_all("_", " ")
    )
    unit = holding.currency
    columns = [
        Column("Ticker", "ticker"),
        Column("Type", "type"),
        Column("Expiry", "expiry"),
        Column("Strike", "strike", cents),
        Column("Quantity", "quantity", lambda value: fixed(2 if value % 1 else 0)(value)),
        Column("Mark", "mark", cents),
        Column("From", "mark_source"),
        Column("Value", "value", money, unit),
        Column("Delta", "cash_delta", money, unit),
        Column("Gamma", "cash_gamma", money, unit),
        Column("Vega", "cash_vega", money, unit),
        Column("Theta", "cash_theta", money, unit),
        Column("Part of VaR", "var", money, unit),
        Column("Caveat", "status"),
    ]
    note = (
        "Delta is the equivalent holding of the underlying, and gamma what a 1% rise adds to it. "
        "Vega is per volatility point, theta per session. A negative part of the VaR is a hedge."
    )
    caption = f"{holding.name}: positions, by their part of the VaR"
    return table(caption, rows, columns, note, _MAX_POSITIONS)


def _stress(scope: Scope, holding: Holding, money: Format) -> Block:
    grid = scope.rows(
        "FROM portfolio_stress WHERE date = $date AND portfolio = $name "
        "ORDER BY vol_shock DESC, spot_shock",
        name=holding.name,
    )
    if grid["pnl"].count() == 0:
        return Note("No stress test: none was computed, or a position cannot be priced.")
    rows = [
        {"vol": _shock(shock, " points")}
        | {str(spot): pnl for spot, pnl in line.select("spot_shock", "pnl").rows()}
        for (shock,), line in grid.group_by("vol_shock", maintain_order=True)
    ]
    columns = [
        Column(_shock(spot, "%"), str(spot), money, "Move of every underlying")
        for spot in grid["spot_shock"].unique().sort()
    ]
    caption = f"{holding.name}: P&L of an instant shock, {holding.currency}"
    return table(caption, rows, [Column("Volatility", "vol"), *columns])


def _shock(size: float, unit: str) -> str:
    return f"{100 * size:+g}{unit}".replace("-", "−") if size else "unchanged"
