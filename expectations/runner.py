"""Runs a table's suite with Great Expectations and says which rows failed, and why."""

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from gregas.expectations.suites import SUITES

_ROWS_PER_PASS = 1_000_000  # bounds the pandas copy


class BrokenCheckError(RuntimeError):
    """A check crashed. Great Expectations reports that as a failure, but it is not bad data."""


@dataclass(frozen=True)
class CheckResult:
    name: str
    expectation: str
    reason: str
    rows_checked: int
    failed_rows: list[int]


def validate(table: str, rows: pl.DataFrame) -> list[CheckResult]:
    """Run every check of `table` on `rows`, which also carry their `market`."""
    checks = SUITES[table]
    values = rows.select(check.value.alias(check.name) for check in checks).with_row_index()
    passes = [values]
    if rows.height > _ROWS_PER_PASS and "unique" in values:
        # Split by the key's hash, so that duplicates still meet.
        part = pl.col("unique") % (rows.height // _ROWS_PER_PASS + 1)
        passes = values.with_columns(part=part).partition_by("part", include_key=False)
    failed: dict[str, list[int]] = {check.name: [] for check in checks}
    for each in passes:
        for name, positions in _failures(table, each.drop("index")).items():
            failed[name] += each["index"].gather(positions).to_list()
    return [
        CheckResult(check.name, check.expectation, check.reason, rows.height, failed[check.name])
        for check in checks
    ]


def _failures(table: str, values: pl.DataFrame) -> dict[str, list[int]]:
    # Great Expectations has no polars engine.
    batch = _batch_definition().get_batch({"dataframe": values.to_pandas()})
    failures = {}
    for result in batch.validate(expectation_suite(table), result_format="COMPLETE").results:
        name = result.expectation_config.kwargs["column"]
        if "unexpected_count" not in result.result:
            raise BrokenCheckError(f"check {name} of {table} crashed: {result.exception_info}")
        if not result.success:
            failures[name] = result.result["unexpected_index_list"]
            if len(failures[name]) != result.result["unexpected_count"]:
                raise BrokenCheckError(f"check {name} of {table} listed only some failing rows")
    return failures


@cache
def expectation_suite(table: str) -> Any:
    """The table's `ExpectationSuite`. Each expectation's column is named after its check."""
    gx = _great_expectations()
    _batch_definition()  # a suite needs a context
    expectations = [
        getattr(gx.expectations, check.expectation)(column=check.name, **check.arguments)
        for check in SUITES[table]
    ]
    return gx.ExpectationSuite(name=table, expectations=expectations)


@cache
def _batch_definition() -> Any:
    context = _great_expectations().get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("files").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def _great_expectations() -> Any:
    """Imported on first use: it takes seconds, and a run with nothing to load never needs it."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations

    return great_expectations
