"""Prints a `Risk`: one of its frames as CSV or JSON, or all of it for reading."""

import json
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR
from gregas.quant.var.methods import RECOMMENDED, VAR_METHODS
from gregas.tasks.what_if.answer import TABLES, Risk

_LARGEST = 10  # contributions shown
_FIGURES = {"var": "VaR", "expected_shortfall": "ES"}
_TOTALS = {
    "value": "Value",
    "cash_delta": "Cash delta",
    "cash_gamma": "Cash gamma, per 1%",
    "cash_vega": "Vega, per point",
    "cash_theta": "Theta, per day",
    "dv01": "DV01",
    "quote_noise": "Quote noise (not in the VaR)",
    "closing_cost": "Cost of closing (not in the VaR)",
}
_RANKS = {method.name: method.report_order for method in VAR_METHODS}


def print_risk(found: Risk, style: str, table: str = "var") -> None:
    """Remarks go to standard error, so that standard output holds only the figures."""
    for line in (*found.notes, *(f"warning: {each}" for each in found.warnings), *found.refusals):
        print(line, file=sys.stderr)
    if style == "table":
        names = pl.concat([found.var, (found.before or found).var])["portfolio"].unique().sort()
        print("\n\n".join("\n".join(_page(found, name)) for name in names))
        return
    rows = with_before(found) if table == "var" else getattr(found, table)
    if style == "csv":
        sys.stdout.write(rows.write_csv())
    else:
        records = (json.dumps(row, default=str, ensure_ascii=False) for row in rows.to_dicts())
        print("[\n" + ",\n".join(records) + "\n]")


def with_before(found: Risk) -> pl.DataFrame:
    """The `var` frame and, if trades were added, its figures without them. No holding is zero."""
    if found.before is None:
        return found.var
    key, figures = ["portfolio", "method", "vol_source", "confidence"], ["value", *_FIGURES]
    flat: dict[str, Any] = {
        "status": pl.lit("ok"),
        "is_partial": False,
        "caveats": None,
        "unvalued": None,
    } | dict.fromkeys(figures, 0.0)
    before, after = (
        pl.concat(
            [own, other.join(own, on=key, how="anti").with_columns(**flat)],
            how="vertical_relaxed",
        )
        for own, other in ((found.before.var, found.var), (found.var, found.before.var))
    )
    before = before.select(*key, pl.col(figures).name.suffix("_before"))
    return after.join(before, on=key, maintain_order="left")


def _page(everything: Risk, name: str) -> Iterator[str]:
    def own(found: Risk) -> Risk:
        return Risk(*(getattr(found, each).filter(portfolio=name) for each in TABLES))

    found, before = own(everything), everything.before and own(everything.before)
    rows = with_before(everything).filter(portfolio=name)
    rows = rows.sort(pl.col("method").replace_strict(_RANKS), maintain_order=True)
    first = rows.row(0, named=True)
    yield f"Portfolio {name!r} at the close of {first['date']}" + ", after the trades" * bool(
        before
    )
    if first["unvalued"]:
        yield f"PARTIAL: every figure leaves out {first['unvalued']}"
    yield from _summary(found, before, rows.filter(method=RECOMMENDED.name))
    caveats = SEPARATOR.join(rows.filter(method=RECOMMENDED.name)["caveats"].drop_nulls())
    if listed := [each for each in MEANINGS if each in caveats.split(SEPARATOR)]:
        yield from ("", "Caveats", *(f"  {each}: {MEANINGS[each]}" for each in listed))
    if found.positions.is_empty():
        return
    yield from _methods(rows)
    yield from _details(found)
    yield from _stresses(found)


def _summary(found: Risk, before: Risk | None, rows: pl.DataFrame) -> Iterator[str]:
    def total(risk: Risk | None, name: str) -> Any:
        return risk.values[name].first() if risk and risk.values.height else 0.0

    lines = [(label, total(before, name), total(found, name)) for name, label in _TOTALS.items()]
    lines += [
        (f"{label} {_percent(row['confidence'])}", row.get(f"{name}_before"), row[name])
        for name, label in _FIGURES.items()
        for row in rows.to_dicts()
    ]
    horizon = rows["horizon_days"][0]
    title = f"Totals, with the {RECOMMENDED.name} {horizon}-day VaR and expected shortfall (ES)"
    if before is None:
        yield from _table(title, (), [(label, now) for label, _, now in lines])
    else:
        changes = [(*each, None if None in each else each[2] - each[1]) for each in lines]
        yield from _table(title, ("", "before", "after", "change"), changes)


def _methods(rows: pl.DataFrame) -> Iterator[str]:
    levels = rows["confidence"].unique(maintain_order=True)
    header = [f"{label} {_percent(level)}" for label in _FIGURES.values() for level in levels]
    lines = [
        (f"{method}, {source}", *own["var"], *own["expected_shortfall"], own["status"][-1])
        for (method, source), own in rows.partition_by("method", "vol_source", as_dict=True).items()
    ]
    yield from _table("Every method", ("", *header, "status"), lines)


def _details(found: Risk) -> Iterator[str]:
    greeks = ("underlying", "value", "cash_delta", "cash_gamma", "cash_vega", "cash_theta", "dv01")
    by_underlying = found.greeks.drop_nulls("underlying").select(greeks)
    yield from _table("Greeks by underlying", greeks, by_underlying.rows())
    parts = found.contributions.filter(method=RECOMMENDED.name)
    level = parts["confidence"].sort()[-1]
    parts = found.positions.join(
        parts.filter(confidence=level), on=["ticker", "expiry"], nulls_equal=True
    ).sort(pl.col("expected_shortfall").abs(), descending=True, nulls_last=True)
    columns = ("ticker", "expiry", "quantity", "mark", "value", *_FIGURES, "caveats")
    shown = f", the {_LARGEST} largest of {parts.height:,}" * (parts.height > _LARGEST)
    title = f"Contributions at {_percent(level)}{shown}"
    yield from _table(title, columns, parts.select(columns).head(_LARGEST).rows())


def _stresses(found: Risk) -> Iterator[str]:
    vols = [f"vol {100 * each:+g}" for each in found.stress["vol_shock"].unique().sort()]
    lines = [
        (f"spot {100 * spot:+g}%", *own["pnl"])
        for (spot,), own in found.stress.partition_by("spot_shock", as_dict=True).items()
    ]
    yield from _table("Gain under shocks to spot and volatility", ("", *vols), lines)
    if found.dv01.height:
        vertices = found.dv01.select("business_days", "dv01")
        yield from _table("DV01 by vertex", vertices.columns, vertices.rows())
        shocks = [f"{1e4 * it:+g} bp" for it in found.rate_stress["rate_shock"].unique().sort()]
        by_shape = found.rate_stress.partition_by("shape", as_dict=True).items()
        lines = [(str(shape), *own["pnl"]) for (shape,), own in by_shape]
        yield from _table("Gain under shocks to rates", ("", *shocks), lines)
    if found.historical_stress.height:
        worst = found.historical_stress.select(
            *("span", "first_date", "last_date", "pnl"),
            (100 * pl.col("index_return")).alias("index %"),
            "caveats",
        )
        yield from _table("Gain on the worst past days and weeks", worst.columns, worst.rows())


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    if not rows:
        return
    is_number = [
        any(isinstance(each, int | float) for each in it) for it in zip(*rows, strict=True)
    ]
    cells = [list(header)] * bool(header) + [[_cell(each) for each in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield from ("", title)
    for row in cells:
        padded = zip(row, widths, is_number, strict=True)
        line = "  ".join(it.rjust(size) if right else it.ljust(size) for it, size, right in padded)
        yield f"  {line}".rstrip()


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2) + 0.0:,.2f}" if isinstance(value, float) else str(value)


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
