"""The VaR of single options: P&L against it, and the methods by moneyness and maturity."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.report.parts import charts, verdicts
from gregas.tasks.report.parts.blocks import Block, Cell, Column, Note, Row, Section, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import (
    fixed,
    level,
    method_name,
    method_order,
    percent,
    whole,
    words,
)

_BUCKETS = {
    **{name: name.upper() for name in ("otm", "atm", "itm")},
    **{name: name.replace("-", "–") for name in ("0-10", "11-20", "21-40", "41+")},
}
_SIGNS = {"too_many": ("▲", "bad"), "too_few": ("▽", "cautious")}
_TITLES = {
    "long": phrase("{name}, long options: exceptions to the {level} VaR, % of forecasts"),
    "short": phrase("{name}, short options: exceptions to the {level} VaR, % of forecasts"),
}


def section(scope: Scope) -> Section:
    return Section(
        "methods",
        tr("VaR methods on single options"),
        tr(
            "Every liquid option gets a one-day VaR, long and short. "
            "A correct {level} VaR is exceeded {rate} of the time. In the tables, ▲ marks "
            "significantly more exceptions than that, ▽ significantly fewer, and ? an inconclusive "
            "test. OTM, ATM and ITM are out of, at and in the money; the ranges are business days "
            "to expiry. Rank 1 has the lowest quantile loss, which also charges for a VaR that is "
            "too high.",
            level=level(scope.confidence),
            rate=level(1 - scope.confidence),
        ),
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    yield _rolled_call(scope, name)
    tests = scope.underlying(name).backtests()
    if tests.is_empty():
        yield Note(tr("No backtest: it needs quotes of the same options on consecutive sessions."))
        return
    yield from scope.whole_history()
    for (side,), rows in tests.sort("side").group_by("side", maintain_order=True):
        yield _comparison(tr(_TITLES[side], name=name, level=level(scope.confidence)), rows)
    yield from _subsets(scope, name)


def _subsets(scope: Scope, name: str) -> Iterator[Block]:
    rows = scope.underlying(name).backtest_subsets().to_dicts()
    if rows:
        yield verdicts.subset_table(
            tr(
                "{name}: the calibrated VaR by volatility regime, and with untraded options",
                name=name,
            ),
            [row | {"subset": f"{words(row['side'])}, {words(row['subset'])}"} for row in rows],
            tr("An option that did not trade the next session is marked on that day's surface."),
        )


def _rolled_call(scope: Scope, name: str) -> Block:
    rows = scope.underlying(name).rolled_call()
    if rows["pnl"].count() == 0:
        return Note(
            tr("No calibrated VaR of a call has an outcome in the year to {date}.", date=scope.date)
        )
    (axes,) = panels = charts.panels()
    known = rows.drop_nulls("pnl")
    charts.pnl_bars(axes, known["ended"], known["pnl"], tr("Change of price"))
    days = rows["ended"]
    charts.var_line(axes, days, -rows["long_var"], tr("VaR, long"), color=charts.BLUE)
    charts.var_line(
        axes, days, rows["short_var"], tr("VaR, short"), color=charts.AMBER, linestyle="--"
    )
    exceptions = rows.filter("is_exception")
    charts.mark_exceptions(axes, exceptions["ended"], exceptions["pnl"])
    charts.label(axes, tr("% of spot"), is_percent=True)
    return charts.finish(
        panels,
        tr(
            "{name}: an at-the-money call against its calibrated {level} VaR",
            name=name,
            level=level(scope.confidence),
        ),
        tr(
            "Each day, the liquid call nearest to a delta of 0.5 and a month to expiry. "
            "It traded again the next session on {tested} of {count} days.",
            tested=len(known),
            count=len(rows),
        ),
    )


def _comparison(title: str, tests: pl.DataFrame) -> Block:
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for test in tests.to_dicts():
        key = test["method"], test["vol_source"]
        tone = "strong" if test["method"] == RECOMMENDED.name else ""
        row = rows.setdefault(key, {"name": Cell(method_name(*key), tone)})
        if test["breakdown"] == "total":
            row |= {"all": _rate(test), "rank": test["method_rank"], "n": test["observations"]}
        else:
            bucket = test[test["breakdown"].removeprefix("type_") + "_bucket"]
            row[test["type"] + bucket] = _rate(test)
    columns = [
        Column(tr("Method, volatility"), "name"),
        Column(tr("Tested"), "n", whole),
        Column(tr("Rank"), "rank", whole),
        Column(tr("All"), "all", str),
        *(
            Column(text, kind + bucket, str, tr(group))
            for kind, (group, _, _) in charts.OPTION_TYPES.items()
            for bucket, text in _BUCKETS.items()
        ),
    ]
    return table(
        title,
        [rows[key] for key in sorted(rows, key=lambda key: method_order(*key))],
        columns,
        _coverage(tests.filter(breakdown="total")),
    )


def _coverage(totals: pl.DataFrame) -> str:
    widest = totals.sort("observations").row(-1, named=True)
    note = tr(
        "Forecasts from {first} to {last}; {share} went untested, with no quote the next session.",
        first=widest["first_date"],
        last=widest["last_date"],
        share=percent(0)(widest["no_quote_share"]),
    )
    if totals["observations"].n_unique() > 1:
        note += " " + tr(
            "Some methods cover only part of them; the rank uses those that all cover."
        )
    return note


def _rate(test: Row) -> Cell:
    sign, tone = _SIGNS.get(
        test["verdict"], ("?", "muted") if test["is_inconclusive"] else ("", "")
    )
    return Cell(f"{sign} {fixed(1)(100 * test['exception_rate'])}".strip(), tone)
