"""Weighs each source's trouble against what the others gave: what was lost, and what stands in."""

import datetime as dt
from collections.abc import Collection

from gregas.quant.futures import DI1
from gregas.tasks.download import coverage
from gregas.tasks.download.report import SourceReport, name_days
from gregas.tasks.download.span import Span
from gregas.tasks.warehouse.database import Warehouse

_RATE_SOURCES = ("price_report", "taxa_swap", "cdi")
_LOST = {
    "cotahist": "those sessions have no quotes, and so no results",
    "index": "options on the Ibovespa have no spot on those sessions, and so no Greeks or VaR",
}
_FUNDS_DO_WITHOUT = {
    "ptax": "holdings that depend on the dollar have no rate of those days",
    "bonds": "a bond's last price is carried on the curve",
}
_EVENTS_STAND_IN = (
    "the events that COTAHIST shows stand in: dividends are net of tax, and a return with an "
    "event of unknown size is left out"
)


def weigh_losses(warehouse: Warehouse, report: SourceReport, span: Span) -> None:
    """Give each troubled source its `effect`, and a `level` below a problem if nothing is lost."""
    troubled = {name: each for name, each in report.sources.items() if each.is_troubled}
    for name, result in troubled.items():
        if name in _LOST and result.missing:
            result.effect = _LOST[name]
        elif name == "companies":
            result.level, result.effect = "warning", _EVENTS_STAND_IN
        elif name in _FUNDS_DO_WITHOUT:
            has_portfolio = warehouse.connection.execute("FROM positions LIMIT 1").fetchall()
            result.level = "warning" if has_portfolio and result.missing else "note"
            result.effect = _FUNDS_DO_WITHOUT[name] if result.missing else None
    if not troubled.keys() & _RATE_SOURCES:
        return
    days = {day for day in span.days if day <= span.closed_through}
    quoted = coverage.stored_days(warehouse, "option_quotes")
    unrated = coverage.without_rate(warehouse, quoted.intersection([*span.history, *days]))
    for name in troubled.keys() & _RATE_SOURCES:
        result = troubled[name]
        if lost := (unrated & days) | coverage.without_rate(warehouse, result.missing):
            result.effect = f"{name_days(lost)} have no interest rate, and so no Greeks or VaR"
        elif name != "cdi":
            result.level, result.effect = "warning", _curves_on(warehouse, result.missing)
        elif unrated:
            result.level = "warning"
            result.effect = f"calibrated VaR does without {name_days(unrated)}, which have no rate"
        else:
            result.level, result.effect = "note", "nothing is lost: every session has a rate"


def _curves_on(warehouse: Warehouse, days: Collection[dt.date]) -> str | None:
    without_di1 = set(days) - coverage.stored_days(warehouse, "curve_vertices", DI1)
    swapped = without_di1 & coverage.stored_days(warehouse, "curve_vertices", "PRE")
    stand_ins = {"TaxaSwap": swapped, "the overnight CDI, for every term,": without_di1 - swapped}
    told = [f"{what} stands in on {name_days(when)}" for what, when in stand_ins.items() if when]
    return "; ".join(told) or None
