"""Each portfolio in detail: P&L against VaR, positions, stress, and the methods side by side."""

from collections.abc import Iterator

from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.report.parts import charts, verdicts
from gregas.tasks.report.parts.blocks import (
    Beside,
    Block,
    Cell,
    Column,
    Heading,
    Note,
    Section,
    table,
    warning,
)
from gregas.tasks.report.parts.language import tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import (
    cents,
    level,
    method_name,
    method_order,
    money_format,
    p_value,
    percent,
    quantity,
    whole,
    words,
)
from gregas.tasks.report.portfolios import caveats, exposures
from gregas.tasks.report.portfolios.exposures import Format
from gregas.tasks.report.portfolios.holdings import (
    Holding,
    holdings,
    hypothetical_chart,
    no_holdings,
    pnl_chart,
)

_MAX_PORTFOLIOS = 6
_MAX_POSITIONS = 15


def section(scope: Scope) -> Section:
    portfolios = holdings(scope)
    blocks = [block for each in portfolios[:_MAX_PORTFOLIOS] for block in _portfolio(scope, each)]
    if (rest := len(portfolios) - _MAX_PORTFOLIOS) > 0:
        blocks.append(
            Note(tr("Further portfolios, in the `portfolio_var` table: {count}.", count=rest))
        )
    lead = tr(
        "P&L is that of each close's holding, left unchanged, and is drawn on the day it was "
        "realised. An exception is a loss beyond the VaR."
    )
    if scope.is_short:
        lead = tr(
            "More stress tests, DV01 by vertex and the other VaR methods are in `gregas explore`, "
            "and in the whole report, which `gregas report --underlying` writes."
        )
    return Section("book", tr("Portfolios in detail"), lead, blocks or [no_holdings(scope)])


def _portfolio(scope: Scope, holding: Holding) -> Iterator[Block]:
    yield Heading(holding.name)
    yield from scope.stale_notes(holding.name)
    yield from caveats.partial_alerts(scope, [holding])
    if not scope.is_short:
        yield _charts(scope, holding)
    if (last := holding.latest["date"]) != scope.date:
        yield warning(
            tr("No VaR on {date}: the last is that of {last}.", date=scope.date, last=last)
        )
        return
    money = money_format(holding.latest["var"] or holding.latest["gross_value"])
    if holding.today and holding.today["last_trade_pnl"] is not None:
        yield Note(
            tr(
                "The last session's P&L was {unit} {pnl} at the marks, "
                "and {unit} {traded} at last trades.",
                unit=holding.currency,
                pnl=money(holding.today["pnl"]),
                traded=money(holding.today["last_trade_pnl"]),
            ),
            "clear",
        )
    yield from caveats.left_out_table(scope, holding)
    yield from caveats.caveat_table(scope, holding)
    yield _positions(scope, holding, money)
    if scope.is_short:
        yield from exposures.own_shocks(scope, holding, money)
    else:
        yield from exposures.detail(scope, holding, money)
        yield _methods(scope, holding, money)
        yield from _regimes(scope, holding)


def _charts(scope: Scope, holding: Holding) -> Block:
    if replayed := hypothetical_chart(scope, holding, charts.HALF):
        return Beside(pnl_chart(scope, holding, charts.HALF), replayed)
    return pnl_chart(scope, holding)


def _methods(scope: Scope, holding: Holding, money: Format) -> Block:
    found = scope.portfolio(holding.name).var_by_method().to_dicts()
    shared = set.intersection(*(set(caveats.codes(row)) for row in found))
    rows = [
        {
            **row,
            "name": Cell(
                method_name(row["method"], row["vol_source"]),
                "strong" if row["method"] == RECOMMENDED.name else "",
            ),
            "own": "; ".join(words(code) for code in caveats.codes(row) if code not in shared),
            "light": verdicts.light(row),
        }
        for row in sorted(found, key=lambda row: method_order(row["method"], row["vol_source"]))
    ]
    now = tr("At the close of {date}", date=scope.date) + f", {holding.currency}"
    past = tr("Backtest, whole history")
    if scope.is_past:
        past += " " + tr("(includes outcomes after {date})", date=scope.date)
    columns = [
        Column(tr("Method, volatility"), "name"),
        Column(tr("VaR"), "var", money, now),
        Column(tr("Shortfall"), "expected_shortfall", money, now),
        Column(tr("Tested"), "observations", whole, past),
        Column(tr("Exceptions"), "exceptions", whole, past),
        Column(tr("Rate"), "exception_rate", percent(), past),
        Column(tr("Coverage p"), "kupiec_p_value", p_value, past),
        Column(tr("Independence p"), "independence_p_value", p_value, past),
        Column(tr("Verdict"), "light", group=past),
        Column(tr("Caveats"), "own", is_below=True),
    ]
    note = tr(
        "A small p-value rejects the method: for its number of exceptions (Kupiec), or for their "
        "coming in runs (Christoffersen). Red and yellow are Basel's zones, on recent outcomes."
    )
    caption = tr(
        "{name}: {level} VaR by every method", name=holding.title, level=level(scope.confidence)
    )
    return table(
        caption, rows, columns, f"{note}\n{caveats.legend(found, [holding.latest])}".strip()
    )


def _regimes(scope: Scope, holding: Holding) -> Iterator[Block]:
    rows = scope.portfolio(holding.name).backtests_by_regime().to_dicts()
    if len(rows) > 1:
        yield verdicts.subset_table(
            tr("{name}: the calibrated VaR by volatility regime, whole history", name=holding.name),
            [row | {"subset": words(f"{row['regime']}_regime")} for row in rows],
            tr("The regimes are the thirds of the last two years' realised volatility."),
        )


def _positions(scope: Scope, holding: Holding, money: Format) -> Block:
    found = scope.portfolio(holding.name).positions().to_dicts()
    rows = [
        row
        | {key: row[key] and words(row[key]) for key in ("type", "mark_source")}
        | {"words": caveats.in_words(row)}
        for row in found
    ]
    unit = holding.currency
    columns = [
        Column(tr("Ticker"), "ticker"),
        Column(tr("Type"), "type"),
        Column(tr("Expiry"), "expiry"),
        Column(tr("Strike"), "strike", cents),
        Column(tr("Quantity"), "quantity", quantity),
        Column(tr("Mark"), "mark", cents),
        Column(tr("Source"), "mark_source"),
        Column(tr("Value"), "value", money, unit),
        Column(tr("Delta"), "cash_delta", money, unit),
        Column(tr("Gamma"), "cash_gamma", money, unit),
        Column(tr("Vega"), "cash_vega", money, unit),
        Column(tr("Theta"), "cash_theta", money, unit),
        Column(tr("DV01"), "dv01", cents, unit),
        Column(tr("Part of VaR"), "var", money, unit),
        Column(tr("Caveats"), "words", is_below=True),
    ]
    note = tr(
        "Delta is the equivalent holding of the underlying, and gamma what a 1% rise adds to it. "
        "Vega is per volatility point, theta per session. A negative part of the VaR is a hedge."
    )
    caption = tr("{name}: positions, by their part of the VaR", name=holding.title)
    return table(caption, rows, columns, note, _MAX_POSITIONS)
