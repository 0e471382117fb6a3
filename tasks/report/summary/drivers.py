"""The first screen's tables: limits, what drives each VaR, what made its P&L, and scenarios."""

from collections.abc import Iterator
from dataclasses import replace

from gregas.tasks.report.parts.blocks import Beside, Block, Cell, Column, Note, Row, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import fixed, money_format, percent, whole, words
from gregas.tasks.report.portfolios.holdings import Holding

_MAX_LIMITS, _MAX_ROWS = 8, 5
_STANDINGS = {
    "breached": Cell(phrase("✖ Breached"), "bad"),
    "unknown": Cell(phrase("▲ Not checked"), "watch"),
    "partial": Cell(phrase("▲ Partial"), "watch"),
    "warning": Cell(phrase("▲ Close"), "watch"),
    "ok": Cell(phrase("● Within"), "good"),
}


def limits(scope: Scope) -> Iterator[Block]:
    found = scope.first_screen.limits()
    if found.is_empty():
        return
    columns = [
        Column(tr("Limit"), "name"),
        Column(tr("Portfolio"), "portfolio"),
        Column(tr("State"), "state"),
        Column(tr("Use"), "utilisation", percent(0)),
        Column(tr("Amount"), "amount", str),
        Column(tr("Bound"), "bound", str),
        Column(tr("Headroom"), "headroom", str),
        Column(tr("Days in breach"), "days_in_breach", whole),
    ]
    shown = max(_MAX_LIMITS, len(found.filter(status="breached")))
    rows = list(map(_limit_row, found.to_dicts()))
    yield replace(table(tr("Limits"), rows, columns, limit=shown), is_cards=True)


def _limit_row(row: Row) -> Row:
    show = fixed(1) if row["unit"] == "days" else money_format(row["bound"])
    amounts = {
        key: show(row[key]) for key in ("amount", "bound", "headroom") if row[key] is not None
    }
    standing = _STANDINGS[row["status"]]
    return {**row, **amounts, "state": standing._replace(text=tr(standing.text))}


def of_portfolio(scope: Scope, holding: Holding) -> Block:
    money, view = money_format(holding.latest["var"]), scope.first_screen
    parts = view.contributors().filter(portfolio=holding.name)
    contributors = table(
        tr("{name}: largest parts of the VaR, {unit}", name=holding.title, unit=holding.currency),
        parts,
        [
            Column(tr("Ticker"), "ticker"),
            Column(tr("Expiry"), "expiry"),
            Column(tr("Part of VaR"), "var", money),
            Column(tr("Share"), "share", percent(0)),
        ],
        limit=_MAX_ROWS,
    )
    causes = view.causes().filter(portfolio=holding.name).to_dicts()
    if not causes:
        return Beside(contributors, Note(tr("No P&L was gained on {date}.", date=scope.date)))
    gained = table(
        tr("{name}: the day's P&L by cause, {unit}", name=holding.title, unit=holding.currency),
        [row | {"cause": words(row["cause"])} for row in causes],
        [
            Column(tr("Cause"), "cause"),
            Column(tr("P&L"), "pnl", money),
            Column(tr("Mostly from"), "ticker"),
        ],
    )
    return Beside(contributors, gained)


def scenarios(scope: Scope, holding: Holding) -> Block:
    found = scope.first_screen.scenarios().filter(portfolio=holding.name).to_dicts()
    if not found:
        return Note(tr("No named scenario could be computed."))
    columns = [
        Column(tr("Scenario"), "name"),
        Column(tr("P&L"), "pnl", money_format(holding.latest["var"])),
        Column(tr("Of net assets"), "share", percent(1, "+")),
        Column(tr("Caveats"), "lack"),
    ]
    caption = tr("{name}: the worst scenarios, {unit}", name=holding.title, unit=holding.currency)
    rows = [
        row | {"name": Cell(row["scenario"], "code"), "lack": words("partial") * row["is_partial"]}
        for row in found
    ]
    note = ""
    if any(row["is_partial"] for row in rows[: _MAX_ROWS + 1]):
        note = tr("A partial scenario leaves some holdings or moves out, so the loss may differ.")
    return table(caption, rows, columns, note, _MAX_ROWS + 1)
