"""Prints a `Risk`: one of its frames as CSV or JSON, or all of it for reading."""

import json
import sys

from gregas.tasks.api.what_if.page import page_text, with_before
from gregas.tasks.api.what_if.result import Risk


def print_risk(found: Risk, style: str, table: str = "var") -> None:
    """Remarks go to standard error, so that standard output holds only the figures."""
    for line in (*found.notes, *(f"warning: {each}" for each in found.warnings), *found.refusals):
        print(line, file=sys.stderr)
    if style == "table":
        print(page_text(found))
        return
    rows = with_before(found) if table == "var" else getattr(found, table)
    if style == "csv":
        sys.stdout.write(rows.write_csv())
    else:
        records = (json.dumps(row, default=str, ensure_ascii=False) for row in rows.to_dicts())
        print("[\n" + ",\n".join(records) + "\n]")
