"""Which rows each suite of results is run on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gregas import sql
from gregas.expectations import results as suites
from gregas.expectations.checks import Check
from gregas.quant.var.methods import Family, methods_of, variants
from gregas.tasks.engine import catalog
from gregas.tasks.settings import Settings
from gregas.tasks.validation.own_checks import own_checks, read_entries, result_tables
from gregas.tasks.warehouse.var_view import FAMILY_TABLES
from gregas.tasks.warehouse.writer import Warehouse


@dataclass(frozen=True)
class Subject:
    """`query` reads `changed`, the rows of `stored` in the cells of `piece` (key, market, date).

    It gives the checks' columns, with each row's date, its series and a label to name it by.
    """

    suite: str
    table: str  # as users know it
    stored: str
    checks: Sequence[Check]
    query: str
    parameters: dict[str, Any] = field(default_factory=dict)
    series: str = "key"  # the column of `piece` that the series is


def built_in(settings: Settings) -> list[Subject]:
    rounding = {"rounding": suites.ROUNDING}
    # A published VaR sums its options' own, so it has the flaws of theirs.
    methods = {"methods": [method.name for method in methods_of("model")]}
    analytics = "option_analytics"
    return [
        _subject("option_marks", "option_marks", suites.OPTION_MARKS, parameters=rounding),
        *(_option_var(family, settings.var.confidences) for family in FAMILY_TABLES),
        _subject(
            "portfolio_var", "portfolio_var", suites.PORTFOLIO_VAR, parameters=rounding | methods
        ),
        _subject("row_counts", analytics, suites.ROW_COUNTS),
        _subject("market_days", analytics, suites.MARKET_DAYS, series="market"),
    ]


def own(warehouse: Warehouse) -> list[Subject]:
    subjects = []
    for table in read_entries(warehouse.home):
        if table in result_tables() and (checks := own_checks(warehouse, table)):
            stage = catalog.writer_of(table)
            assert stage is not None
            # The runner's own three columns come last, and prevail over namesakes.
            query = (
                "SELECT COLUMNS(lambda name: name NOT IN ('date', 'series', 'label')), "
                f"{stage.date_column} AS date, {stage.key_column} AS series, "
                "NULL::VARCHAR AS label FROM changed"
            )
            subjects.append(Subject(f"{table}_own", table, table, checks, query))
    return subjects


def _subject(name: str, table: str, checks: Sequence[Check], **more: Any) -> Subject:
    return Subject(name, table, table, checks, sql.query(f"validation/{name}"), **more)


def _option_var(family: Family, confidences: Sequence[float]) -> Subject:
    """For each option and method: the least of its VaRs, and the least rise between two levels."""
    columns = []
    for method in suites.monotone_methods(family):
        names = [each.column for each in variants(family) if each.method == method.name]
        lowest = [f"min({name})" for name in names]
        rises = [
            f"max({name}) FILTER (confidence = {high}) - max({name}) FILTER (confidence = {low})"
            for name in names
            for low, high in pairwise(confidences)
        ]
        for suffix, values in (("var", lowest), ("rise", rises or ["NULL::DOUBLE"])):
            slack = f"{suites.ROUNDING} * greatest(max(price), 1)"
            columns.append(f"least({', '.join(values)}) + {slack} AS {method.name}_{suffix}")
    query = (
        f"SELECT date, underlying AS series, ticker AS label, {', '.join(columns)} FROM changed "
        "GROUP BY date, underlying, ticker, expiry"
    )
    checks = suites.option_var(family)
    return Subject(f"option_var_{family}", "option_var", FAMILY_TABLES[family], checks, query)
