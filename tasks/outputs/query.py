"""Prints the answer to a query as a table, CSV or JSON."""

import csv
import decimal
import json
import math
import shutil
import sys
from typing import Any

import duckdb

from gregas.tasks.api import Client
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.outputs.spreadsheet_text import cell_as_text

_UNLIMITED_WIDTH = 100_000


def print_query(home: Home, query: str, style: str = "table", max_rows: int = 60) -> None:
    check_max_rows(max_rows)
    with Client(home).connect() as connection:
        try:
            result = connection.sql(query)
            if result is None:  # a statement that returns nothing, such as COPY
                return
            if style == "table":
                show_table(result, max_rows)
            elif style == "csv":
                _print_csv(result)
            else:
                _print_json(result)
        except duckdb.Error as error:
            raise GregasError(str(error)) from error


def check_max_rows(max_rows: int) -> None:
    if not 0 < max_rows < 2**63:
        raise GregasError(f"--max-rows is {max_rows}: give a number of rows, from 1.")


def show_table(result: duckdb.DuckDBPyRelation, max_rows: int = 60) -> None:
    """A terminal gets the columns that fit; a pipe or a file gets them all."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED_WIDTH
    result.show(max_width=width, max_rows=max_rows)


def _print_csv(result: duckdb.DuckDBPyRelation) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(cell_as_text, result.columns))
    writer.writerows(map(_csv_cell, row) for row in result.iter_rows())


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return cell_as_text(value)
    return str(value).lower() if isinstance(value, bool) else value


def _print_json(result: duckdb.DuckDBPyRelation) -> None:
    names = result.columns
    if len(set(names)) < len(names):
        raise GregasError("Two columns have one name, which JSON cannot hold: rename one with AS.")
    opening = "["
    for row in result.iter_rows():
        record = dict(zip(names, map(_json_value, row), strict=True))
        print(opening, json.dumps(record, default=str, ensure_ascii=False), sep="\n", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, dict):
        return {str(key): _json_value(each) for key, each in value.items()}
    if isinstance(value, decimal.Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
