"""The VaR of single options: P&L against it, and the methods by moneyness and maturity."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gregas import sql
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Block, Cell, Column, Note, Row, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import fixed, level, method_name, method_order, percent, whole

_BUCKETS = {
    **{name: name.upper() for name in ("otm", "atm", "itm")},
    **{name: name.replace("-", "–") for name in ("0-10", "11-20", "21-40", "41+")},
}
_VERDICTS = {
    "too_many": ("▲", "bad"),
    "too_few": ("▽", "cautious"),
    "too_little_data": ("?", "muted"),
}


def section(scope: Scope) -> Section:
    return Section(
        "methods",
        "VaR methods on single options",
        "Every liquid option gets a one-day VaR, long and short. "
        f"A correct {level(scope.confidence)} VaR is breached {level(1 - scope.confidence)} "
        "of the time. In the tables, ▲ marks "
        "significantly more exceptions than that, ▽ significantly fewer, and ? too little data. "
        "OTM, ATM and ITM are out of, at and in the money; the ranges are business days to expiry. "
        "Rank 1 has the lowest quantile loss, which also charges for a VaR that is too high.",
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    yield _rolled_call(scope, name)
    tests = scope.rows(
        "FROM var_backtests WHERE scope = 'options' AND underlying = $name AND observations > 0 "
        "AND confidence = $confidence "
        "AND breakdown IN ('total', 'type_moneyness', 'type_maturity')",
        name=name,
    )
    if tests.is_empty():
        yield Note("No backtest: it needs quotes of the same options on consecutive sessions.")
        return
    yield from scope.whole_history()
    for (side,), rows in tests.sort("side").group_by("side", maintain_order=True):
        yield _comparison(scope, f"{name}, {side} options", rows)


def _rolled_call(scope: Scope, name: str) -> Block:
    rows = scope.rows(sql.query("report/rolled_call"), name=name)
    if rows["pnl"].count() == 0:
        return Note(f"No calibrated VaR of a call has an outcome in the year to {scope.date}.")
    rows = rows.with_columns(ended=pl.Series(scope.market(name).shift(rows["date"], 1)))
    (axes,) = panels = charts.panels()
    known = rows.drop_nulls("pnl")
    axes.vlines(known["ended"], 0, known["pnl"], color=charts.PALE, label="Change of price")
    days = rows["ended"]
    charts.var_line(axes, days, -rows["long_var"], "VaR, long", color=charts.BLUE)
    charts.var_line(axes, days, rows["short_var"], "VaR, short", color=charts.AMBER, linestyle="--")
    exceptions = rows.filter("is_exception")
    charts.mark_exceptions(axes, exceptions["ended"], exceptions["pnl"])
    charts.label(axes, "% of spot", is_percent=True)
    return charts.finish(
        panels,
        f"{name}: an at-the-money call against its calibrated {level(scope.confidence)} VaR",
        "Each day, the liquid call nearest to a delta of 0.5 and a month to expiry. "
        f"It traded again the next session on {len(known)} of {len(rows)} days.",
    )


def _comparison(scope: Scope, title: str, tests: pl.DataFrame) -> Block:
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
        Column("Method, volatility", "name"),
        Column("Tested", "n", whole),
        Column("Rank", "rank", whole),
        Column("All", "all", str),
        *(
            Column(text, kind + bucket, str, f"{kind.title()}s")
            for kind in ("call", "put")
            for bucket, text in _BUCKETS.items()
        ),
    ]
    return table(
        f"{title}: exceptions to the {level(scope.confidence)} VaR, % of forecasts",
        [rows[key] for key in sorted(rows, key=lambda key: method_order(*key))],
        columns,
        _coverage(tests.filter(breakdown="total")),
    )


def _coverage(totals: pl.DataFrame) -> str:
    widest = totals.sort("observations").row(-1, named=True)
    note = (
        f"Forecasts from {widest['first_date']} to {widest['last_date']}; "
        f"{percent(0)(widest['no_quote_share'])} went untested, with no quote the next session."
    )
    if totals["observations"].n_unique() > 1:
        note += " Some methods cover only part of them; the rank uses those that all cover."
    return note


def _rate(test: Row) -> Cell:
    sign, tone = _VERDICTS.get(test["verdict"], ("", ""))
    return Cell(f"{sign} {fixed(1)(100 * test['exception_rate'])}".strip(), tone)
