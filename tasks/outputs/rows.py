"""Prints a frame for another program to read."""

import json
import sys

import polars as pl

from gregas.tasks.outputs.spreadsheet_text import as_text


def print_rows(rows: pl.DataFrame, style: str) -> None:
    """`style` is csv or json."""
    if style == "csv":
        sys.stdout.write(as_text(rows).write_csv())
    else:
        records = (json.dumps(row, default=str, ensure_ascii=False) for row in rows.to_dicts())
        print("[\n" + ",\n".join(records) + "\n]")
