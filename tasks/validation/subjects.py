"""Which rows each suite of results is run on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from gregas import sql
from gregas.expectations import results as suites
from gregas.expectations.checks import Check
from gregas.quant.var.methods import Family, methods_of, variants
from gregas.tasks.engine import catalog
from gregas.tasks.settings import Settings
from gregas.tasks.validation.own_checks import own_checks, read_entries, result_tables
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.var_view import FAMILY_TABLES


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
    is_of_cells: bool = False  # no check looks beyond one key's day


def built_in(settings: Settings) -> list[Subject]:
    rounding = {"rounding": suites.ROUNDING}
    # A published VaR sums its options' own, so it has the flaws of theirs.
    methods = {"methods": [method.name for method in methods_of("model")]}
    analytics = "option_analytics"
    return [
        _subject(
            "option_marks",
            "option_marks",
            suites.OPTION_MARKS,
            parameters=rounding,
            is_of_cells=True,
        ),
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
    """For each method: the least VaR over its sides and volatilities, and the least rise."""
    columns = []
    for method in suites.monotone_methods(family):
        names = [each.column for each in variants(family) if each.method == method.name]
        for suffix, value in (("var", "this.{0}"), ("rise", "this.{0} - lower.{0}")):
            least = f"least({', '.join(map(value.format, names))})"
            slack = f"{suites.ROUNDING} * greatest(this.price, 1)"
            columns.append(f"{least} + {slack} AS {method.name}_{suffix}")
    # A join, which takes two thirds of a window's time.
    query = (
        f"SELECT date, this.underlying AS series, ticker AS label, {', '.join(columns)} "
        "FROM changed AS this LEFT JOIN (SELECT * REPLACE ("
        "$levels[list_position($levels, confidence) + 1] AS confidence) FROM changed) AS lower "
        "USING (date, ticker, expiry, confidence)"
    )
    checks = suites.option_var(family)
    stored, levels = FAMILY_TABLES[family], {"levels": list(confidences)}
    return Subject(
        f"option_var_{family}", "option_var", stored, checks, query, levels, is_of_cells=True
    )
