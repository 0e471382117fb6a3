"""A DuckDB 1.x client, in a process of its own, against a published database."""

import json
import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import connect
from tests.support.warehouses import run, small_market, store

OLD_CLIENT = Path(sys.prefix) / "duckdb-1"
READ_EVERYTHING = """
import duckdb, json, sys
assert duckdb.__version__.startswith("1."), duckdb.__version__
connection = duckdb.connect(sys.argv[1], read_only=True)
connection.execute("SET enable_progress_bar = false")
counts = {}
for (name,) in connection.execute("SHOW TABLES").fetchall():
    try:
        counts[name] = len(connection.execute(f"FROM {name}").fetchall())
    except duckdb.Error as error:
        counts[name] = str(error)
print(json.dumps(counts))
"""
WRITE_AND_DIE = """
import duckdb, os, sys
connection = duckdb.connect(sys.argv[1])
connection.execute("DELETE FROM prices")
os._exit(0)
"""

pytestmark = pytest.mark.skipif(not OLD_CLIENT.is_dir(), reason="`make test` installs DuckDB 1.x")


def old_client(script, home):
    environment = os.environ | {"PYTHONPATH": str(OLD_CLIENT)}
    command = [sys.executable, "-c", script, home.published]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_table_and_view_reads_the_same(warehouse, home):
    book = pl.DataFrame({"portfolio": "book", "ticker": ["AAAA3", "AAAAD4"], "quantity": [1.0, -1]})
    store(warehouse, **small_market(option_days=15), positions=book)
    run(warehouse)
    warehouse.publish()
    with connect(home) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        counts = {name: connection.sql(f"FROM {name}").pl().height for name in names}
    assert counts["option_var"] > 0
    assert json.loads(old_client(READ_EVERYTHING, home)) == counts


def test_a_log_left_by_an_old_client_never_reaches_the_next_snapshot(home):
    prices = small_market(option_days=1, history=4)["prices"]
    with open_warehouse(home) as warehouse:
        store(warehouse, prices=prices)
        warehouse.publish()
        old_client(WRITE_AND_DIE, home)
        warehouse.publish()
    assert json.loads(old_client(READ_EVERYTHING, home))["prices"] == prices.height
