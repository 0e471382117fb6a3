"""The data dictionary, made from the warehouse's comments.

Write it with `python -m gregas.tasks.outputs.dictionary > docs/tables.md`.
"""

import itertools
import re
import sys
from collections import Counter

import duckdb

from gregas import sql
from gregas.tasks.warehouse.published import NO_DOWNLOADS
from gregas.tasks.warehouse.schema import migrate

Column = tuple[str, str, str]  # name, type, comment

_COMMON_FROM = 6  # tables that must share a column, to the letter, for it to be described once
_PREAMBLE = """\
# Tables

Every table and view of `gregas.duckdb`. The text is that of the database's own comments, so
`gregas sql "select column_name, comment from duckdb_columns() where table_name = 'prices'"` gives
it too. The schema `internal` is private and may change. Worked questions are in
[sql/examples](../sql/examples).

Generated from the comments in `sql/` by
`python -m gregas.tasks.outputs.dictionary > docs/tables.md`.
"""
_ENTRIES = """
SELECT name, entry.comment, column_name, lower(data_type), columns.comment
FROM (
    SELECT database_name, schema_name, table_name AS name, comment FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, comment FROM duckdb_views() WHERE NOT internal
) AS entry
JOIN duckdb_columns() AS columns USING (database_name, schema_name)
WHERE schema_name = 'main' AND table_name = name
ORDER BY name, column_index
"""


def entries() -> dict[str, tuple[str, list[Column]]]:
    """Each public table and view of a new warehouse: its comment, and its columns."""
    with duckdb.connect(config=dict(NO_DOWNLOADS)) as connection:
        migrate(connection)
        rows = connection.sql(_ENTRIES).fetchall()
    return {
        name: (grain or "", [(column, kind, text or "") for *_, column, kind, text in columns])
        for (name, grain), columns in itertools.groupby(rows, lambda row: row[:2])
    }


def markdown() -> str:
    described = entries()
    common = _common_columns([column for _, columns in described.values() for column in columns])
    topics = _topics(list(described))
    lines = [_PREAMBLE, "| Topic | Tables and views |", "|---|---|"]
    for topic, names in topics.items():
        lines.append(f"| {topic} | {', '.join(f'[{name}](#{name})' for name in names)} |")
    lines += ["", "## Common columns", "", *_table(common)]
    for topic, names in topics.items():
        lines += ["", f"## {topic}"]
        for name in names:
            lines += ["", f"### {name}", "", *_entry(*described[name], common)]
    return "\n".join(lines) + "\n"


def _common_columns(columns: list[Column]) -> list[Column]:
    """The usual meaning of each name that many tables share."""
    usual: dict[str, Column] = {}
    for column, count in Counter(columns).most_common():
        if count >= _COMMON_FROM:
            usual.setdefault(column[0], column)
    return sorted(usual.values())


def _topics(names: list[str]) -> dict[str, list[str]]:
    """Tables by the file of sql/views that comments on them, in its order."""
    titles = {"model_var": "Repriced VaR", "esscher": "Esscher prices", "study": "Weekly returns"}
    topics: dict[str, list[str]] = {}
    left = set(names)
    for file, script in sorted((sql.scripts("views") | sql.scripts("comments")).items()):
        topic = file.partition("_")[2]
        for name in re.findall(r"COMMENT ON (?:TABLE|VIEW) (\w+)\s", script):
            if name in left:
                left.remove(name)
                topics.setdefault(titles.get(topic, topic.capitalize()), []).append(name)
    return topics | ({"Others": sorted(left)} if left else {})


def _entry(grain: str, columns: list[Column], common: list[Column]) -> list[str]:
    shared = ", ".join(f"`{column[0]}`" for column in columns if column in common)
    own = [column for column in columns if column not in common]
    opening = _escaped(grain) + (f" [Common columns](#common-columns): {shared}." if shared else "")
    return [opening, *(["", *_table(own)] if own else [])]


def _table(columns: list[Column]) -> list[str]:
    """Neighbours with one type and meaning share a row."""
    lines = ["| Column | Type | Meaning |", "|---|---|---|"]
    for (kind, text), alike in itertools.groupby(columns, lambda column: column[1:]):
        names = ", ".join(f"`{column[0]}`" for column in alike)
        lines.append(f"| {names} | {kind} | {_escaped(text)} |")
    return lines


def _escaped(text: str) -> str:
    return re.sub(r"([|*<$])", r"\\\1", text)


if __name__ == "__main__":
    sys.stdout.buffer.write(markdown().encode())
