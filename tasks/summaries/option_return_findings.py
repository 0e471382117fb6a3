"""Verdicts and regressions on weekly option returns, over each underlying's whole history."""

import datetime as dt
from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.option_returns.findings import Record, condense, judge_claims, regress_straddles
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.summaries import checkpoints
from gregas.tasks.summaries.checkpoints import Checkpoint
from gregas.tasks.warehouse.statements import execute, insert

Row = dict[str, Any]  # released, and no longer used here

_NAME = "study_findings"
_STAMP = repr((Record._fields, RETURN_COLUMNS))
_KEYS_AT_ONCE = 50  # bounds memory
_TABLES = ("study_verdicts_by_rule", "vega_regressions_by_rule")


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    chosen = settings.study
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, underlying)", [keys])
    evidence: dict[str, np.ndarray] = {}
    regressions = []
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        if records := _catch_up(connection, keys[start : start + _KEYS_AT_ONCE]):
            evidence |= {key: record.evidence for key, record in records.items()}
            regressions.append(regress_straddles(records))
    if not evidence:
        return
    verdicts = judge_claims(
        evidence,
        confidence=chosen.confidence,
        min_weeks=chosen.min_weeks,
        margin=chosen.straddle_margin,
    )
    for table, rows in zip(_TABLES, (verdicts, pl.concat(regressions)), strict=True):
        frame = rows.with_columns(
            pl.col(pl.Float64).fill_nan(None),
            is_headline=(pl.col("rule") == chosen.missing_price) & (pl.col("costs") == "gross"),
        )
        insert(connection, table, frame.sort("underlying", "rule", "costs", maintain_order=True))


def _catch_up(connection: DuckDBPyConnection, keys: list[str]) -> dict[str, Record]:
    """Each key's record, with a checkpoint at its last settled quarter."""
    stored = checkpoints.resume(connection, _NAME, keys, _STAMP)
    records = {key: Record(*checkpoints.unpack(each.state)) for key, each in stored.items()}
    by_first = defaultdict(list)
    for key in keys:
        by_first[stored[key].before if key in stored else dt.date.min].append(key)
    passed = {}
    for first, some in by_first.items():
        for key, later in _read(connection, some, first).items():
            records[key] = records[key].followed_by(later) if key in records else later
            day = np.datetime64(int(later.week[-1]), "D").item() - checkpoints.UNSETTLED
            settled = day.replace(month=day.month - (day.month - 1) % 3, day=1)
            if settled > first:
                passed[key] = Checkpoint(settled, checkpoints.pack(*records[key].before(settled)))
    checkpoints.store(connection, _NAME, _STAMP, passed)
    return {key: record for key, record in records.items() if record.week.size}


def _read(connection: DuckDBPyConnection, keys: list[str], first: dt.date) -> dict[str, Record]:
    def weeks(table: str, columns: str) -> pl.DataFrame:
        return execute(
            connection,
            f"SELECT underlying, date, expiry, bucket, risk_free_return, {columns}, "
            f"{', '.join(RETURN_COLUMNS)} FROM {table} "
            "WHERE date >= ? AND underlying IN (SELECT unnest(?::VARCHAR[]))",
            [first, keys],
        )

    return condense(
        weeks("internal.option_weeks", "type, underlying_return"),
        weeks("internal.straddle_weeks", "bucket_label, vega_per_point"),
    )


SUMMARIES = (
    Summary(
        name=_NAME,
        reads=("internal.option_weeks", "internal.straddle_weeks"),
        refresh=_refresh,
        shaped_by=lambda settings: settings.study.model_dump(
            include={"missing_price", "confidence", "min_weeks", "straddle_margin"}
        ),
    ),
)
