"""The study's regressions and verdicts, over each underlying's whole stored history."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.option_returns.claims import weekly_evidence
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.quant.option_returns.statistics import judge, mean_interval, regress_on_vega
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings, StudySettings
from gregas.tasks.warehouse.statements import execute, insert

Row = dict[str, Any]

_KEYS_AT_ONCE = 25  # bounds memory
_TABLES = ("study_verdicts_by_rule", "vega_regressions_by_rule")


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, underlying)", [keys])
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        _add_findings(connection, settings.study, keys[start : start + _KEYS_AT_ONCE])


def _add_findings(connection: DuckDBPyConnection, study: StudySettings, keys: list[str]) -> None:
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
    findings = (_verdicts(options, straddles, study), _regressions(straddles))
    for table, rows in zip(_TABLES, findings, strict=True):
        frame = pl.DataFrame(list(rows), infer_schema_length=None).with_columns(
            pl.col(pl.Float64).fill_nan(None),
            is_headline=(pl.col("rule") == study.missing_price) & (pl.col("costs") == "gross"),
        )
        insert(connection, table, frame.sort("underlying", "rule", "costs", maintain_order=True))


def _case(underlying: str, returns: str) -> Row:
    rule, costs = returns.rsplit("_", 1)
    return {"underlying": underlying, "rule": rule, "costs": costs}


def _verdicts(
    options: dict[tuple, pl.DataFrame], straddles: dict[tuple, pl.DataFrame], study: StudySettings
) -> Iterator[Row]:
    series = [
        (_case(key[0], returns), claim, weekly)
        for key, returns in product(options, RETURN_COLUMNS)
        for claim, weekly in weekly_evidence(options[key], straddles[key], returns).items()
    ]
    # Series of one length share their bootstrap draws, so they are taken together.
    for case, claim, weekly in sorted(series, key=lambda each: len(each[2])):
        interval = mean_interval(weekly, study.confidence)
        verdict, reason = judge(interval, claim.sign, study.min_weeks, study.straddle_margin)
        yield case | {
            "statement": claim.statement,
            "claim": claim.name,
            "weeks": interval.weeks,
            "estimate": interval.estimate,
            "interval_low": interval.low,
            "interval_high": interval.high,
            "confidence": study.confidence,
            "margin": study.straddle_margin if claim.sign == 0 else None,
            "verdict": verdict,
            "reason": reason,
        }


def _regressions(straddles: dict[tuple, pl.DataFrame]) -> Iterator[Row]:
    for (underlying,), sample in straddles.items():
        risk_free, vega, number, week = (
            sample[name].to_physical().to_numpy()
            for name in ("risk_free_return", "vega_per_point", "bucket", "date")
        )
        labels = sorted(set(sample.select("bucket", "bucket_label").iter_rows()))
        for returns, (bucket, label) in product(RETURN_COLUMNS, [*labels, (None, "pooled")]):
            is_pooled = bucket is None
            excess = sample[returns].to_numpy() - risk_free
            rows = ~np.isnan(excess) & (is_pooled or number == bucket)
            yield _case(underlying, returns) | {
                "bucket": bucket,
                "bucket_label": label,
                "robust_errors": "clustered_by_week" if is_pooled else "newey_west",
                **regress_on_vega(excess[rows], vega[rows], week[rows], is_pooled=is_pooled),
            }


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
