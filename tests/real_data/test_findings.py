"""The figures in docs/findings.md are what the real history gives."""

import re
from pathlib import Path

import pytest

from gregas.tasks.warehouse.published import connect

PAGE = Path(__file__).resolve().parents[2] / "docs" / "findings.md"
QUERY_AND_TABLE = re.compile(r"```sql\n([^`]*)```\n\n\|.*\n\|.*\n((?:\|.*\n)+)")


@pytest.fixture(scope="module")
def connection(real_history):
    with connect(real_history) as opened:
        yield opened


def test_each_table_is_what_its_query_gives(connection):
    text = PAGE.read_text(encoding="utf-8")
    pairs = QUERY_AND_TABLE.findall(text)
    assert len(pairs) == text.count("```sql") > 0
    for sql, table in pairs:
        printed = [line.strip("|").split("|") for line in table.splitlines()]
        for cells, row in zip(printed, connection.sql(sql).fetchall(), strict=True):
            for cell, value in zip(map(str.strip, cells), row, strict=True):
                if isinstance(value, float):
                    last_digit = 10.0 ** -len(cell.partition(".")[2])
                    assert float(cell) == pytest.approx(value, abs=0.55 * last_digit), (sql, row)
                else:
                    assert cell == ("" if value is None else str(value)), (sql, row)


def test_marking_leaves_hardly_a_forecast_untested(connection):
    rows = connection.sql(
        "SELECT outcomes, untested / (observations + untested) FROM var_backtests_marked "
        "WHERE underlying = 'IBOV' AND method = 'calibrated' AND side = 'long' "
        "AND confidence = 0.99"
    ).fetchall()
    assert dict(rows)["traded"] > 0.3
    assert dict(rows)["all"] < 0.001


def test_the_calibrated_rate_holds_in_every_regime_of_the_ibovespa(connection):
    rows = connection.sql(
        "SELECT verdict, is_inconclusive FROM var_backtests_by_regime WHERE underlying = 'IBOV' "
        "AND method = 'calibrated' AND confidence = 0.99 AND regime <> 'unknown'"
    ).fetchall()
    assert rows == [("consistent", False)] * 6
