"""Lays out a `Risk` for reading, in a terminal or a notebook."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from gregas.quant.measures.caveat_shares import concerned
from gregas.quant.portfolio.caveats import MEANINGS
from gregas.quant.var.methods import RECOMMENDED, VAR_METHODS
from gregas.tasks.api.display import Block, Table, as_html, as_text
from gregas.tasks.api.what_if.result import TABLES, Risk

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


def page_text(found: Risk) -> str:
    """Every figure of each portfolio, without the remarks."""
    return "\n\n".join(as_text([*head, *rest]) for head, rest in _pages(found))


def summary_text(found: Risk) -> str:
    """The totals of each portfolio, and all that the reader must know before using them."""
    parts = [as_text(_alerts(found)), *(as_text(head) for head, _ in _pages(found))]
    frames = f"Frames: {', '.join(TABLES)}"
    return "\n\n".join(filter(None, [*parts, frames]))


def page_html(found: Risk) -> str:
    pages = (as_html(head, [*rest, *found.notes]) for head, rest in _pages(found))
    return as_html(_alerts(found)) + "".join(pages)


def _alerts(found: Risk) -> list[str]:
    return [*(f"Warning: {each}" for each in found.warnings), *found.refusals]


def _pages(found: Risk) -> Iterator[tuple[Iterator[Block], Iterator[Block]]]:
    """For each portfolio, its totals with their caveats, and then the rest."""

    def only(risk: Risk, name: str) -> Risk:
        return Risk.of({each: getattr(risk, each).filter(portfolio=name) for each in TABLES})

    figures = with_before(found)
    figures = figures.sort(pl.col("method").replace_strict(_RANKS), maintain_order=True)
    for name in figures["portfolio"].unique().sort():
        after, rows = only(found, name), figures.filter(portfolio=name)
        yield _head(after, found.before and only(found.before, name), rows), _rest(after, rows)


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


def _head(found: Risk, before: Risk | None, rows: pl.DataFrame) -> Iterator[Block]:
    first = rows.row(0, named=True)
    title = f"Portfolio {first['portfolio']!r} at the close of {first['date']}"
    yield f"{title}, after the trades" if before else title
    if first["unvalued"]:
        yield f"PARTIAL: every figure leaves out {first['unvalued']}"
    yield from _summary(found, before, rows.filter(method=RECOMMENDED.name))
    if found.caveats.height:
        yield from ("", "Caveats")
    for row in found.caveats.iter_rows(named=True):
        yield f"  {row['caveat']}: {MEANINGS[row['caveat']]}"
        yield f"    {concerned(row)}"


def _rest(found: Risk, rows: pl.DataFrame) -> Iterator[Block]:
    if found.positions.is_empty():
        return
    yield from _methods(rows)
    yield from _details(found)
    yield from _stresses(found)


def _summary(found: Risk, before: Risk | None, rows: pl.DataFrame) -> Iterator[Block]:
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
        yield Table(title, (), [(label, now) for label, _, now in lines])
    else:
        changes = [(*each, None if None in each else each[2] - each[1]) for each in lines]
        yield Table(title, ("", "before", "after", "change"), changes)


def _methods(rows: pl.DataFrame) -> Iterator[Block]:
    levels = rows["confidence"].unique(maintain_order=True)
    header = [f"{label} {_percent(level)}" for label in _FIGURES.values() for level in levels]
    lines = [
        (f"{method}, {source}", *own["var"], *own["expected_shortfall"], own["status"][-1])
        for (method, source), own in rows.partition_by("method", "vol_source", as_dict=True).items()
    ]
    yield Table("Every method", ("", *header, "status"), lines)


def _details(found: Risk) -> Iterator[Block]:
    greeks = ("underlying", "value", "cash_delta", "cash_gamma", "cash_vega", "cash_theta", "dv01")
    by_underlying = found.greeks.drop_nulls("underlying").select(greeks)
    yield Table("Greeks by underlying", greeks, by_underlying.rows())
    parts = found.contributions.filter(method=RECOMMENDED.name)
    level = parts["confidence"].sort()[-1]
    parts = found.positions.join(
        parts.filter(confidence=level), on=["ticker", "expiry"], nulls_equal=True
    ).sort(pl.col("expected_shortfall").abs(), descending=True, nulls_last=True)
    columns = ("ticker", "expiry", "quantity", "mark", "value", *_FIGURES, "caveats")
    shown = f", the {_LARGEST} largest of {parts.height:,}" * (parts.height > _LARGEST)
    title = f"Contributions at {_percent(level)}{shown}"
    yield Table(title, columns, parts.select(columns).head(_LARGEST).rows())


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
