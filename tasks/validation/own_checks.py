"""The expectations that a user adds in the home's expectations.toml."""

import datetime as dt
import difflib
import re
from collections.abc import Collection, Iterable
from typing import Any

import polars as pl

from gregas.expectations.checks import Check
from gregas.expectations.library import great_expectations
from gregas.expectations.runner import CheckResult, expectation_of, is_by_row
from gregas.expectations.side_process import delegated
from gregas.expectations.suites import SUITES
from gregas.tasks.engine import catalog
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings.reading import read_toml
from gregas.tasks.sources.records import SCHEMAS
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import execute

Entries = dict[str, list[dict[str, Any]]]

_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
# polars, unlike DuckDB, does not take such text for a date.
_DATE_LITERAL = re.compile(r"(?:\bDATE\s*(?='))?('\d{4}-\d\d-\d\d')", re.IGNORECASE)


def result_tables() -> list[str]:
    """The public tables that stages write."""
    stages = catalog.stages().values()
    return [table for stage in stages for table in stage.writes if "." not in table]


def read_entries(home: Home) -> Entries:
    """The file's entries by table. This much needs no Great Expectations."""
    path = home.expectations_file
    entries = read_toml(path)
    for table, listed in entries.items():
        known = [*SCHEMAS, *result_tables()]
        if table not in known:
            raise GregasError(f"{path}: {_unknown('table', table, known)}")
        if not (isinstance(listed, list) and all(isinstance(each, dict) for each in listed)):
            raise GregasError(f"{path}: start each expectation of {table} with [[{table}]]")
    return entries


def own_checks(warehouse: Warehouse, table: str) -> list[Check]:
    """The user's checks of one table. A faulty entry raises, before any row is judged by it."""
    checks: list[Check] = []
    for number, entry in enumerate(read_entries(warehouse.home).get(table, ()), 1):
        is_input = table in SCHEMAS
        if is_input:
            empty = SCHEMAS[table].to_frame()
        else:
            empty = execute(warehouse.connection, f"FROM {table} LIMIT 0")
        try:
            check = _check(entry, f"own_{number}", empty, is_input)
            if check.name in [each.name for each in (*SUITES.get(table, ()), *checks)]:
                raise ValueError(f"another check of {table} is named {check.name}")
        except ValueError as error:
            place = f"{warehouse.home.expectations_file}: [[{table}]] number {number}"
            raise GregasError(f"{place}: {error}") from error
        checks.append(check)
    return checks


def refuse_faulty_file(warehouse: Warehouse) -> None:
    for table in read_entries(warehouse.home):
        own_checks(warehouse, table)


def refuse_unchecked_rows(home: Home, table: str, results: Iterable[CheckResult]) -> None:
    """Rows that a user wants kept out must not get in because the expectation crashed."""
    for each in results:
        if each.crash and each.severity == "quarantine":
            raise GregasError(f"{home.expectations_file}: [[{table}]]: {each.detail}")


@delegated
def _check(entry: dict[str, Any], name: str, empty: pl.DataFrame, is_input: bool) -> Check:
    arguments = {key: _comparable(value) for key, value in entry.items()}
    name = str(arguments.pop("name", name))
    reason = str(arguments.pop("reason", f"it fails your expectation {name}"))
    severity = arguments.pop("severity", "warning")
    if severity not in ("warning", "quarantine"):
        raise ValueError(f'severity is {severity!r}: write "warning" or "quarantine"')
    if "expectation" not in arguments:
        raise ValueError('it needs a line such as expectation = "ExpectColumnValuesToBeBetween"')
    kind = _class_name(str(arguments.pop("expectation")))
    named = [arguments[key] for key in _COLUMN_ARGUMENTS if key in arguments]
    if isinstance(arguments.get("column_list"), list):
        named += arguments["column_list"]
    for column in named:
        if column not in empty.columns:
            raise ValueError(_unknown("column", str(column), empty.columns))
    where = _condition(str(arguments.pop("where")), empty) if "where" in arguments else None
    check = Check(name, reason, pl.all(), kind, arguments, (), severity, is_own=True, where=where)
    try:
        expectation_of(check)
    except Exception as error:  # The library has no one class for a bad argument.
        raise ValueError(_library_fault(error)) from error
    if severity == "quarantine" and not is_input:
        raise ValueError('results are never quarantined: write severity = "warning"')
    if not is_by_row(check) and (severity == "quarantine" or not is_input):
        use = "quarantine rows" if is_input else "check results, which come a few days at a time"
        raise ValueError(f"{kind} does not judge single rows, so it cannot {use}")
    return check


def _condition(text: str, empty: pl.DataFrame) -> pl.Expr:
    try:
        condition = pl.sql_expr(_DATE_LITERAL.sub(r" DATE \1", text))
        empty.filter(condition)
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"where = {text!r}: {str(error).splitlines()[0]}") from error
    return condition


def _class_name(given: str) -> str:
    """The library's gallery spells a name both as ExpectColumn... and as expect_column_..."""
    names = [
        name
        for name in dir(great_expectations().expectations)
        if name.startswith("Expect") and name != "Expectation"
    ]
    for name in names:
        if name.lower() == given.replace("_", "").lower():
            return name
    raise ValueError(_unknown("expectation", given, names))


def _comparable(value: Any) -> Any:
    """pandas holds dates as midnights, and will not compare them with a plain date."""
    if isinstance(value, list):
        return [_comparable(each) for each in value]
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value


def _library_fault(error: Exception) -> str:
    if not hasattr(error, "errors"):
        return str(error)
    causes = {str(each["loc"][0]): each["msg"] for each in error.errors()}
    return "; ".join(
        f"{name}: {cause}".removeprefix("__root__: ") for name, cause in causes.items()
    )


def _unknown(what: str, name: str, known: Collection[str]) -> str:
    near = difflib.get_close_matches(name, sorted(known), n=3, cutoff=0)
    return f"unknown {what} {name!r}. Nearest: {', '.join(near)}"
