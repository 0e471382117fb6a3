"""Prints a `Risk`: one of its frames as CSV or JSON, or its figures for reading."""

import sys

from gregas.tasks.api.what_if.brief import brief_text
from gregas.tasks.api.what_if.page import page_text, with_before
from gregas.tasks.api.what_if.result import Risk
from gregas.tasks.outputs.rows import print_rows


def print_risk(found: Risk, style: str, table: str = "var", with_detail: bool = False) -> None:
    """Remarks go to standard error, so that standard output holds only the figures."""
    for line in (*found.notes, *(f"warning: {each}" for each in found.warnings), *found.refusals):
        print(line, file=sys.stderr)
    if style == "table":
        print(page_text(found) if with_detail else brief_text(found))
    else:
        rows = with_before(found) if table == "var" else getattr(found, table)
        print_rows(rows.drop("wings", strict=False), style)  # packed for programs, not for readers
