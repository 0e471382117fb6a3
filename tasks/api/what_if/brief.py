"""Lays out a `Risk` on one screen. `page` has all of it."""

from collections.abc import Iterator

import polars as pl

from gregas.quant.mandate import SHOCK
from gregas.quant.measures.caveat_shares import concerned
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.api.display import Block, Table, as_text, listed, percent_of
from gregas.tasks.api.limit_checks import limits_table, worst_first
from gregas.tasks.api.what_if import page
from gregas.tasks.api.what_if.result import Risk

_CONTRIBUTIONS, _SCENARIOS, _LIMITS, _CAVEATS = 5, 3, 3, 3  # rows shown
_TICKERS = 3  # named beside a caveat


def brief_text(found: Risk) -> str:
    """The main figures of one portfolio, or a line for each of several."""
    portfolios = list(page.by_portfolio(found))
    blocks = _one(*portfolios[0]) if len(portfolios) == 1 else _several(found, portfolios)
    return as_text(blocks).lstrip()


def _one(found: Risk, before: Risk | None, rows: pl.DataFrame) -> Iterator[Block]:
    yield from page.heading(found, before, rows, is_brief=True)
    if found.positions.height:
        yield page.contributions(found, _CONTRIBUTIONS, is_brief=True)
        yield page.scenarios(found, before, _SCENARIOS)
    troubled = worst_first(found.limits).filter(pl.col("status") != "ok")
    counts = worst_first(found.limits).group_by("status", maintain_order=True).len().rows()
    title = f"Limits: {', '.join(f'{count} {status}' for status, count in counts)}"
    if troubled.height:
        yield limits_table(title, troubled.head(_LIMITS))
    yield ""
    if counts and troubled.is_empty():
        yield title
    yield from _caveats(found, rows)
    yield "More: --detail for every method, Greeks, stress, liquidity and what the caveats mean."


def _caveats(found: Risk, rows: pl.DataFrame) -> Iterator[str]:
    """What is left out, then those that bear on most of the VaR. The rest are only named."""
    if not (every := page.caveats_of(rows)):
        return
    weightiest = found.caveats.sort(pl.col("var_share").abs(), descending=True, maintain_order=True)
    shown = weightiest.head(_CAVEATS)
    yield "Caveats"
    yield from (f"  {row['caveat']} ({concerned(row, _TICKERS)})" for row in shown.to_dicts())
    if rest := [each for each in every if each not in shown["caveat"]]:
        yield f"  {'also ' * bool(shown.height)}{listed(rest)}"


def _several(found: Risk, portfolios: list[page.Portfolio]) -> Iterator[Block]:
    lines = []
    for own, _, rows in portfolios:
        row = rows.filter(method=RECOMMENDED.name).sort("confidence").row(-1, named=True)
        line = {"portfolio": row["portfolio"], "date": row["date"], "value": row["value"]}
        line |= {"VaR before": row["var_before"]} if found.before else {}
        line |= {"VaR": row["var"], "%": percent_of(row["var"], page.net_assets(own))}
        line |= {"ES": row["expected_shortfall"]}
        if SHOCK in found.scenarios["scenario"]:
            line[SHOCK] = own.scenarios.filter(scenario=SHOCK)["pnl"].first()
        if found.limits.height:
            line["limits"] = worst_first(own.limits)["status"].first()
        lines.append(line | {"status": row["status"]})
    title = (
        f"The {RECOMMENDED.name} {row['horizon_days']}-day VaR at {100 * row['confidence']:g}%, "
        "its % of net assets, and expected shortfall (ES)"
    )
    yield Table(title, list(lines[0]), [list(line.values()) for line in lines])
    yield from ("", "More: --portfolio NAME for one portfolio, or --detail for everything.")
