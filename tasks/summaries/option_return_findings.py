"""Verdicts and regressions on weekly option returns, over each underlying's whole history."""

from collections.abc import Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.option_returns.findings import Row, vega_regressions, verdicts
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings, StudySettings
from gregas.tasks.warehouse.statements import execute, insert

_KEYS_AT_ONCE = 25  # bounds memory
_TABLES = ("study_verdicts_by_rule", "vega_regressions_by_rule")


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, underlying)", [keys])
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        _add_findings(connection, settings.study, keys[start : start + _KEYS_AT_ONCE])


def _add_findings(connection: DuckDBPyConnection, chosen: StudySettings, keys: list[str]) -> None:
    def read(table: str, columns: str) -> dict[tuple, pl.DataFrame]:
        # Sorted, so that sums do not depend on the order in which the weeks were stored.
        rows = execute(
            connection,
            f"SELECT underlying, date, bucket, risk_free_return, {', '.join(RETURN_COLUMNS)}, "
            f"{columns} FROM {table} WHERE underlying IN (FROM wanted_keys) "
            "ORDER BY underlying, date, expiry, bucket",
            wanted_keys=pl.DataFrame({"key": keys}),
        )
        return rows.partition_by("underlying", as_dict=True)

    options = read("internal.option_weeks", "type, expiry, underlying_return")
    straddles = read("internal.straddle_weeks", "bucket_label, vega_per_point")
    if not options:
        return
    judged = verdicts(
        options,
        straddles,
        confidence=chosen.confidence,
        min_weeks=chosen.min_weeks,
        margin=chosen.straddle_margin,
    )
    findings: tuple[Iterator[Row], ...] = (judged, vega_regressions(straddles))
    for table, rows in zip(_TABLES, findings, strict=True):
        frame = pl.DataFrame(list(rows), infer_schema_length=None).with_columns(
            pl.col(pl.Float64).fill_nan(None),
            is_headline=(pl.col("rule") == chosen.missing_price) & (pl.col("costs") == "gross"),
        )
        insert(connection, table, frame.sort("underlying", "rule", "costs", maintain_order=True))


SUMMARIES = (
    Summary(
        name="study_findings",
        reads=("internal.option_weeks", "internal.straddle_weeks"),
        refresh=_refresh,
        shaped_by=lambda settings: settings.study.model_dump(
            include={"missing_price", "confidence", "min_weeks", "straddle_margin"}
        ),
    ),
)
