"""Runs a suite on a frame, and says which rows failed, and why."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import polars as pl
import polars.selectors as cs

from gregas.expectations.checks import Check, Severity
from gregas.expectations.library import context, great_expectations
from gregas.expectations.side_process import delegated
from gregas.expectations.suites import SUITES, suite_parameters

_ROWS_PER_PASS = 1_000_000  # bounds the pandas copy
_NANOSECOND_DATES = (dt.date(1700, 1, 1), dt.date(2250, 1, 1))  # the only kind compared in bulk
_EVERY_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


class BrokenCheckError(RuntimeError):
    """A check crashed. Great Expectations reports that as a failure, but it is not bad data."""


@dataclass(frozen=True)
class CheckResult:
    name: str
    expectation: str
    reason: str
    rows_checked: int
    failed_rows: list[int]
    severity: Severity = "quarantine"
    fails_whole: bool = False  # as an expectation on a mean does: no row is to blame
    crash: str | None = None  # why a user's expectation could not be evaluated
    suite: str = ""
    # For the Data Docs: the expectation as it ran, and the library's account of what it met.
    configuration: dict[str, Any] = field(default_factory=dict, repr=False)
    observed: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def success(self) -> bool:
        return not (self.failed_rows or self.fails_whole or self.crash)

    @property
    def detail(self) -> str | None:
        if self.crash:
            return f"{self.name} could not be checked: {self.crash}"
        if self.fails_whole and "observed_value" in self.observed:
            return f"{self.reason} (observed: {self.observed['observed_value']!s:.200})"
        return None if self.success else self.reason


def validate(table: str, rows: pl.DataFrame, own: Sequence[Check] = ()) -> list[CheckResult]:
    """Run every check of an input table on `rows`, which also carry their `market`."""
    results = run_suite(table, SUITES[table], rows)
    if own:
        results += run_suite(f"{table}_own", own, rows.drop("line", "problem", strict=False))
    return results


def check_readable(table: str, rows: pl.DataFrame) -> CheckResult:
    """Of the rows in which the reader found a `problem`, which the table's suite never sees."""
    reason = "a value is missing or could not be read"
    check = Check("readable", reason, pl.col("problem"), "ExpectColumnValuesToBeNull", {})
    return replace(run_suite("readable", [check], rows)[0], suite=table)


def run_suite(name: str, checks: Sequence[Check], rows: pl.DataFrame) -> list[CheckResult]:
    """The suite counts the failing rows; only a check that fails is asked to list them."""
    if any(check.where is not None for check in checks):
        return [_run_on_its_rows(name, check, rows) for check in checks]
    values = rows if checks[0].is_own else rows.select(**_columns(checks))
    if values.height > _ROWS_PER_PASS:  # Another process would need a copy of them all.
        return _judge(name, checks, values)
    return _judge_anywhere(name, [_on_derived_columns(check) for check in checks], values)


def _on_derived_columns(check: Check) -> Check:
    """The same check on a frame that already has its columns. Unlike a function, a name pickles."""
    if check.is_own:
        return check
    value, *others = map(pl.col, check.columns)
    return replace(check, value=value, others=tuple(others))


@delegated
def _judge_anywhere(name: str, checks: Sequence[Check], values: pl.DataFrame) -> list[CheckResult]:
    return _judge(name, checks, values)


def _judge(name: str, checks: Sequence[Check], values: pl.DataFrame) -> list[CheckResult]:
    suite = _suite(name, checks)
    outcomes: dict[str, Any] = {}
    for part in _passes(values, checks):
        for outcome in _run(suite, _for_pandas(part, checks)):
            check = outcome.expectation_config.meta["check"]
            if check not in outcomes or outcomes[check].success:
                outcomes[check] = outcome
    return [_result(name, check, outcomes[check.name], values) for check in checks]


def _run_on_its_rows(suite: str, check: Check, rows: pl.DataFrame) -> CheckResult:
    """A batch of its own, since the library's conditions do not apply to every expectation."""
    is_chosen = pl.lit(True) if check.where is None else check.where
    places = rows.select(pl.int_range(pl.len()).filter(is_chosen)).to_series()
    (result,) = run_suite(f"{suite}:{check.name}", [replace(check, where=None)], rows[places])
    return replace(result, suite=suite, failed_rows=places.gather(result.failed_rows).to_list())


def expectation_suite(table: str) -> Any:
    """The `ExpectationSuite` of an input table."""
    return _suite(table, SUITES[table])


def expectation_of(check: Check) -> Any:
    kind = getattr(great_expectations().expectations, check.expectation)
    severity = "critical" if check.severity == "quarantine" else "warning"
    return kind(**check.keywords, meta={"check": check.name}, severity=severity)


def _columns(checks: Sequence[Check]) -> dict[str, pl.Expr]:
    return {name: value for check in checks for name, value in check.columns.items()}


def _passes(values: pl.DataFrame, checks: Sequence[Check]) -> Iterator[pl.DataFrame]:
    if values.height <= _ROWS_PER_PASS or checks[0].is_own:  # a user's may need the whole file
        yield values
        return
    count = values.height // _ROWS_PER_PASS + 1
    keys = [check.value for check in checks if check.name == "unique"]
    # Split by a column of the key, so that duplicates still meet.
    part = values.select((keys[0].hash() if keys else pl.int_range(pl.len())) % count).to_series()
    for number in part.unique():
        yield values.filter(part == number)


def _for_pandas(values: pl.DataFrame, checks: Sequence[Check]) -> Any:
    """Great Expectations has no polars engine."""
    values = values.with_columns(
        cs.float().fill_nan(float("inf")),  # pandas would take NaN for a missing value
        cs.integer().cast(pl.Int64, strict=False),
        cs.date().clip(*_NANOSECOND_DATES).cast(pl.Datetime("ns")),
    )
    if not checks[0].is_own:  # The library copies the frame for each check that skips a null.
        values = values.with_columns(cs.string().cast(pl.Categorical(pl.Categories.random())))
    return values.to_pandas()


def _run(suite: Any, frame: Any) -> list[Any]:
    """A checkpoint would also keep every result in memory, and read the suite back at each run."""
    batch = _batch_definition().get_batch({"dataframe": frame})
    result = batch.validate(suite, result_format="BASIC", expectation_parameters=suite_parameters())
    return list(result.results)


def _result(suite: str, check: Check, outcome: Any, values: pl.DataFrame) -> CheckResult:
    crash, failed = _crash(outcome), []
    if crash and not check.is_own:
        raise BrokenCheckError(f"check {check.name} of {suite} crashed: {crash}")
    if not outcome.success and outcome.result.get("unexpected_count") and is_by_row(check):
        frame = _for_pandas(values if check.is_own else values.select(*check.columns), [check])
        outcome = (
            _batch_definition()
            .get_batch({"dataframe": frame})
            .validate(
                expectation_of(check),
                result_format=_EVERY_ROW,
                expectation_parameters=suite_parameters(),
            )
        )
        failed = outcome.result.get("unexpected_index_list", [])
        if len(failed) != outcome.result.get("unexpected_count"):
            raise BrokenCheckError(f"check {check.name} of {suite} listed only some failing rows")
    shown = ("observed_value", "partial_unexpected_list", "unexpected_count")
    return CheckResult(
        check.name,
        check.expectation,
        check.reason,
        values.height,
        failed,
        check.severity,
        fails_whole=not (outcome.success or failed or crash),
        crash=crash,
        suite=suite,
        configuration=outcome.expectation_config.to_json_dict(),
        observed={name: outcome.result[name] for name in shown if name in outcome.result},
    )


def is_by_row(check: Check) -> bool:
    """Whether the expectation judges each row, and not a column or the table as a whole."""
    return hasattr(getattr(great_expectations().expectations, check.expectation), "map_metric")


def _crash(outcome: Any) -> str | None:
    """The library gives one account of an exception, or one for each metric."""
    accounts = outcome.exception_info or {}
    for each in [accounts] if "raised_exception" in accounts else accounts.values():
        if each["raised_exception"]:
            return str(each["exception_message"])
    return None


_suites: dict[str, tuple[str, Any]] = {}


def _suite(name: str, checks: Sequence[Check]) -> Any:
    """The named suite, made anew if a user has edited its checks meanwhile."""
    wanted = repr([(each.name, each.expectation, each.keywords, each.severity) for each in checks])
    if name not in _suites or _suites[name][0] != wanted:
        known = context().suites
        expectations = [expectation_of(check) for check in checks]
        if _suites.pop(name, None):
            known.delete(name)
        suite = great_expectations().ExpectationSuite(name, expectations=expectations)
        _suites[name] = wanted, known.add(suite)
    return _suites[name][1]


@cache
def _batch_definition() -> Any:
    asset = context().data_sources.add_pandas("gregas").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")
