"""Lays out a `Risk` for reading, in a terminal or a notebook."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gregas.quant.mandate import SENSITIVITY_NAMES, SHOCK
from gregas.quant.measures.caveat_shares import concerned
from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR, worst
from gregas.quant.var.methods import RECOMMENDED, VAR_METHODS
from gregas.tasks.api.display import Block, Table, as_html, as_text, listed, percent_of
from gregas.tasks.api.limit_checks import limits_table, worst_first
from gregas.tasks.api.what_if.result import TABLES, Risk

# Its figures, the same before any trades, and its rows of `with_before`.
Portfolio = tuple[Risk, Risk | None, pl.DataFrame]

_LARGEST = 10  # positions shown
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


def page_text(found: Risk) -> str:
    """Every figure of each portfolio, without the remarks."""
    return "\n\n".join(as_text([*head, *rest]) for head, rest in _pages(found))


def summary_text(found: Risk) -> str:
    """The totals of each portfolio, and all that the reader must know before using them."""
    heads = (as_text(_head(*each, is_brief=True)) for each in by_portfolio(found))
    parts = [as_text(_alerts(found)), *heads]
    frames = f"Frames: {', '.join(TABLES)}"
    return "\n\n".join(filter(None, [*parts, frames]))


def page_html(found: Risk) -> str:
    pages = (as_html(head, [*rest, *found.notes]) for head, rest in _pages(found))
    return as_html(_alerts(found)) + "".join(pages)


def _alerts(found: Risk) -> list[str]:
    return [*(f"Warning: {each}" for each in found.warnings), *found.refusals]


def by_portfolio(found: Risk) -> Iterator[Portfolio]:
    def only(risk: Risk, name: str) -> Risk:
        return Risk.of({each: getattr(risk, each).filter(portfolio=name) for each in TABLES})

    figures = with_before(found)
    figures = figures.sort(pl.col("method").replace_strict(_RANKS), maintain_order=True)
    for name in figures["portfolio"].unique().sort():
        before = found.before and only(found.before, name)
        yield only(found, name), before, figures.filter(portfolio=name)


def _pages(found: Risk) -> Iterator[tuple[Iterator[Block], Iterator[Block]]]:
    """For each portfolio, its totals with their caveats, and then the rest."""
    return ((_head(*each), _rest(*each)) for each in by_portfolio(found))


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


def net_assets(found: Risk) -> float | None:
    return found.positions["net_assets"][0] if found.positions.height else None


def caveats_of(rows: pl.DataFrame) -> list[str]:
    caveats = SEPARATOR.join(rows.filter(method=RECOMMENDED.name)["caveats"].drop_nulls())
    return [each for each in MEANINGS if each in caveats.split(SEPARATOR)]


def heading(
    found: Risk, before: Risk | None, rows: pl.DataFrame, is_brief: bool = False
) -> Iterator[Block]:
    """The title, what is left out, and the totals."""
    first = rows.row(0, named=True)
    title = f"Portfolio {first['portfolio']!r} at the close of {first['date']}"
    yield f"{title}, after the trades" if before else title
    if first["unvalued"]:
        left_out = listed(first["unvalued"].split(", "), not is_brief)
        yield f"PARTIAL: every figure leaves out {left_out}"
    if unmeasured := found.positions.filter(status="risk_not_measured")["value"].abs().sum():
        yield f"NOT MEASURED: the risk of {unmeasured:,.2f} is in no figure, for want of a proxy"
    yield _totals(found, before, rows.filter(method=RECOMMENDED.name), is_brief)


def _head(
    found: Risk, before: Risk | None, rows: pl.DataFrame, is_brief: bool = False
) -> Iterator[Block]:
    yield from heading(found, before, rows, is_brief)
    if found.caveats.height:
        yield from ("", "Caveats")
    for row in found.caveats.iter_rows(named=True):
        yield f"  {row['caveat']}: {MEANINGS[row['caveat']]}"
        yield f"    {concerned(row)}"


def _rest(found: Risk, before: Risk | None, rows: pl.DataFrame) -> Iterator[Block]:
    if found.positions.is_empty():
        return
    yield limits_table("Limits", worst_first(found.limits))
    yield from _methods(rows)
    greeks = ("underlying", "value", "cash_delta", "cash_gamma", "cash_vega", "cash_theta", "dv01")
    by_underlying = found.greeks.drop_nulls("underlying").select(greeks)
    yield Table("Greeks by underlying", greeks, by_underlying.rows())
    yield contributions(found, _LARGEST)
    yield scenarios(found, before)
    yield from _stresses(found)
    yield from _liquidity(found)


def _totals(found: Risk, before: Risk | None, rows: pl.DataFrame, is_brief: bool) -> Table:
    """In brief, it has no total of zero, and only the highest confidence's expected shortfall."""

    def total(risk: Risk | None, name: str) -> Any:
        return risk.values[name].first() if risk and risk.values.height else 0.0

    lines = [(label, total(before, name), total(found, name)) for name, label in _TOTALS.items()]
    if is_brief:
        noise = _TOTALS["quote_noise"]
        lines = [lines[0], *(it for it in lines[1:] if it[0] != noise and it[1:] != (0, 0))]
    lines += [
        (f"{label} {_percent(row['confidence'])}", row.get(f"{name}_before"), row[name])
        for name, label in _FIGURES.items()
        for row in (rows.tail(1) if is_brief and name != "var" else rows).to_dicts()
    ]
    horizon = rows["horizon_days"][0]
    title = f"Totals, with the {RECOMMENDED.name} {horizon}-day VaR and expected shortfall (ES)"
    return _compared(title, lines, net_assets(found), before is not None)


def _compared(title: str, lines: list[tuple], whole: float | None, has_trades: bool) -> Table:
    """From lines of a label, a figure before the trades, the figure after, and any remarks."""
    header = ("before", "after", "change") if has_trades else ("amount",)
    rows = []
    for label, before, after, *remarks in lines:
        change = None if None in (before, after) else after - before
        figures = (before, after, change) if has_trades else (after,)
        rows.append((label, *figures, percent_of(after, whole), *remarks))
    blanks = [""] * (len(lines[0]) - 3 if lines else 0)
    return Table(title, ("", *header, "% of net assets", *blanks), rows)


def _methods(rows: pl.DataFrame) -> Iterator[Block]:
    levels = rows["confidence"].unique(maintain_order=True)
    header = [f"{label} {_percent(level)}" for label in _FIGURES.values() for level in levels]
    lines, lacking = [], []
    for (method, source), own in rows.partition_by("method", "vol_source", as_dict=True).items():
        if own["var"].count():
            figures = *own["var"], *own["expected_shortfall"]
            lines.append((f"{method}, {source}", *figures, own["status"][-1]))
        else:
            lacking.append(own["status"][-1])
    yield Table("Every method", ("", *header, "status"), lines)
    if lacking:
        yield f"  {len(lacking)} more do not apply: {', '.join(dict.fromkeys(lacking))}"


def contributions(found: Risk, count: int, is_brief: bool = False) -> Table:
    """The largest parts of the VaR, with hedges last. In brief, they give way to the rest."""
    parts = found.contributions.filter(method=RECOMMENDED.name)
    level = parts["confidence"].sort()[-1]
    parts = found.positions.join(
        parts.filter(confidence=level), on=["ticker", "expiry"], nulls_equal=True
    )
    size = pl.col("var") if is_brief else pl.col("var").abs()
    largest = parts.sort(-size, "ticker", "expiry", nulls_last=True).head(count)
    largest = largest.sort(-pl.col("var"), nulls_last=True, maintain_order=True)
    columns = ["ticker", "expiry", "quantity", "mark", "value", *_FIGURES, "caveats"]
    columns = [each for each in columns if not is_brief or each not in ("mark", "caveats")]
    shown = f", the {count} largest of {parts.height:,}" * (parts.height > count)
    title = f"Contributions at {_percent(level)}{shown}"
    return Table(title, columns, largest.select(columns).rows())


def scenarios(found: Risk, before: Risk | None, count: int | None = None) -> Table:
    """The one that was asked for, then the worst."""
    rows = found.scenarios.filter(~pl.col("scenario").is_in(SENSITIVITY_NAMES))
    rows = rows.sort(pl.col("scenario") != SHOCK, "pnl", nulls_last=True)
    earlier = dict(before.scenarios["scenario", "pnl"].rows()) if before else {}
    remark = pl.when(pl.col("status") == "ok").then(worst(pl.col("caveats"))).otherwise("status")
    lines = [
        (definition if name == SHOCK else name, earlier.get(name, 0.0), *rest)
        for name, definition, *rest in rows.select("scenario", "definition", "pnl", remark).rows()
    ][:count]
    shown = f", {len(lines)} of {rows.height}, worst first" * (len(lines) < rows.height)
    return _compared(f"Gain in named scenarios{shown}", lines, net_assets(found), bool(before))


def _liquidity(found: Risk) -> Iterator[Block]:
    columns = ("ticker", "quantity", "daily_volume", "days_to_liquidate", "closing_cost")
    known = found.liquidity.drop_nulls("days_to_liquidate")
    slowest = known.sort("days_to_liquidate", descending=True).select(columns).head(_LARGEST)
    yield Table("The slowest to liquidate", columns, slowest.rows())
    lacking = found.liquidity.filter(pl.col("days_to_liquidate").is_null())
    for (status,), rows in lacking.partition_by("status", as_dict=True).items():
        yield f"  No days to liquidate ({status}): {listed(rows['ticker'].to_list(), True)}"


def _stresses(found: Risk) -> Iterator[Block]:
    vols = [f"vol {100 * each:+g}" for each in found.stress["vol_shock"].unique().sort()]
    lines = [
        (f"spot {100 * spot:+g}%", *own["pnl"])
        for (spot,), own in found.stress.partition_by("spot_shock", as_dict=True).items()
    ]
    yield Table("Gain under shocks to spot and volatility", ("", *vols), lines)
    if found.dv01.height:
        vertices = found.dv01.select("business_days", "dv01")
        yield Table("DV01 by vertex", vertices.columns, vertices.rows())
        shocks = [f"{1e4 * it:+g} bp" for it in found.rate_stress["rate_shock"].unique().sort()]
        by_shape = found.rate_stress.partition_by("shape", as_dict=True).items()
        lines = [(str(shape), *own["pnl"]) for (shape,), own in by_shape]
        yield Table("Gain under shocks to rates", ("", *shocks), lines)
    if found.historical_stress.height:
        worst = found.historical_stress.select(
            *("span", "first_date", "last_date", "pnl"),
            (100 * pl.col("index_return")).alias("index %"),
            "caveats",
        )
        yield Table("Gain on the worst past days and weeks", worst.columns, worst.rows())


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
