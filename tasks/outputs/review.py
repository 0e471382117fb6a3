"""Prints limits and explanations: as CSV or JSON, or for reading."""

import sys

import polars as pl

from gregas.tasks.api.display import as_text, listed
from gregas.tasks.api.explanation import Explanation
from gregas.tasks.api.limit_checks import limits_table
from gregas.tasks.outputs.rows import print_rows

_LIMITS_SHOWN, _GAPS_SHOWN = 20, 5  # without detail


def print_explanation(found: Explanation, style: str, table: str, with_detail: bool) -> None:
    for warning in found.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if style == "table":
        print(found.text(with_detail))
    else:
        print_rows(getattr(found, table), style)


def print_limits(limits: pl.DataFrame, style: str, with_detail: bool) -> None:
    if style != "table":
        print_rows(limits, style)
    elif limits.is_empty():
        print("No limit applies. Set limits in gregas.toml, under [[risk_limits]].")
    else:
        print(_limits_text(limits, with_detail))


def _limits_text(limits: pl.DataFrame, with_detail: bool) -> str:
    counts = limits.group_by("status", maintain_order=True).len().iter_rows()
    dates = [str(each) for each in limits["date"].drop_nulls().unique().sort()]
    whose = f" of {limits['portfolio'][0]!r}" * (limits["portfolio"].n_unique() == 1)
    title = f"Limits{whose}{f' at the close of {listed(dates)}' * bool(dates)}: "
    title += ", ".join(f"{count} {status}" for status, count in counts)
    gaps = limits.drop_nulls("left_out").group_by("portfolio", "left_out", maintain_order=True)
    notes = [
        f"{portfolio}: {listed(names, with_detail)}: "
        + ("" if amounts == 0 else "leaves out ")
        + listed(gap.split(", "), with_detail)
        for portfolio, gap, names, amounts in gaps.agg("name", pl.col("amount").count()).rows()
    ]
    if not with_detail and (limits.height > _LIMITS_SHOWN or len(notes) > _GAPS_SHOWN):
        limits = limits.head(_LIMITS_SHOWN)
        notes = [*notes[:_GAPS_SHOWN], "These are the worst. --detail shows all."]
    return as_text([limits_table(title, limits), *[""] * bool(notes), *notes]).lstrip()
