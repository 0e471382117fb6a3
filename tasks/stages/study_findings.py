"""The study's regressions and verdicts, over each underlying's whole stored history."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.option_returns import RULES
from gregas.quant.study_claims import CLAIMS, weekly_evidence
from gregas.quant.study_statistics import judge, mean_interval, regress_on_vega
from gregas.tasks.settings import Settings, StudySettings
from gregas.tasks.stages.contract import Summary

Row = dict[str, Any]

_KEYS_AT_ONCE = 25  # bounds memory
_CASE = ["underlying", "rule", "costs"]
_TABLES = ("study_verdicts_by_rule", "vega_regressions_by_rule")


def _refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, underlying)", [keys])
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        _add_findings(connection, settings.study, keys[start : start + _KEYS_AT_ONCE])


def _add_findings(connection: DuckDBPyConnection, study: StudySettings, keys: list[str]) -> None:
    def read(select: str, where: str = "true") -> pl.DataFrame:
        return connection.sql(
            f"{select} WHERE underlying IN (SELECT unnest(?)) AND {where}", params=[keys]
        ).pl()

    buckets = read("SELECT DISTINCT underlying, bucket, bucket_label FROM internal.straddle_weeks")
    if buckets.is_empty():
        return
    shared = "underlying, rule, costs, date, bucket, simple_return, risk_free_return"
    # Sorted, so that sums do not depend on the order in which the weeks were stored.
    options = read(
        f"SELECT {shared}, type, expiry, underlying_return FROM option_returns_by_rule",
        "simple_return IS NOT NULL",
    ).sort("date", "bucket")
    straddles = read(
        f"SELECT {shared}, excess_return, vega_per_point FROM straddle_returns_by_rule",
        "simple_return IS NOT NULL",
    ).sort("date", "bucket")
    cases = list(product(buckets["underlying"].unique().sort(), RULES, ("gross", "net")))

    findings = (
        _verdicts(cases, options, straddles, study),
        _regressions(cases, straddles, buckets),
    )
    for table, rows in zip(_TABLES, findings, strict=True):
        frame = pl.DataFrame(list(rows), infer_schema_length=None).with_columns(
            pl.col(pl.Float64).fill_nan(None),
            is_headline=(pl.col("rule") == study.missing_price) & (pl.col("costs") == "gross"),
        )
        connection.register("study_findings", frame.to_arrow())
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM study_findings")
        connection.unregister("study_findings")


def _verdicts(
    cases: list[tuple], options: pl.DataFrame, straddles: pl.DataFrame, study: StudySettings
) -> Iterator[Row]:
    evidence = weekly_evidence(options, straddles, _CASE)
    for case, claim in product(cases, CLAIMS):
        interval = mean_interval(evidence[*case, claim.name], study.confidence)
        verdict, reason = judge(interval, claim.sign, study.min_weeks, study.straddle_margin)
        yield dict(zip(_CASE, case, strict=True)) | {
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


def _regressions(
    cases: list[tuple], straddles: pl.DataFrame, buckets: pl.DataFrame
) -> Iterator[Row]:
    samples = straddles.partition_by(_CASE, as_dict=True)
    for case in cases:
        sample = samples.get(case, straddles.clear())
        excess, vega, number, week = (
            sample[name].to_physical().to_numpy()
            for name in ("excess_return", "vega_per_point", "bucket", "date")
        )
        own = buckets.filter(underlying=case[0]).sort("bucket").select("bucket", "bucket_label")
        for bucket, label in [*own.rows(), (None, "pooled")]:
            is_pooled = bucket is None
            rows = slice(None) if is_pooled else number == bucket
            yield {
                **dict(zip(_CASE, case, strict=True)),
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
