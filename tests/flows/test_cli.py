import csv
import io
import json
import subprocess
import sys

import polars as pl
import pytest

from gregas.flows.cli.entry import main
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import run, small_market, store


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Read it only."""
    home = Home.find(tmp_path_factory.mktemp("cli"))
    market = small_market(underlyings=["AAAA3"], option_days=5, history=5)
    gap = market["prices"]["date"][7]
    with open_warehouse(home) as warehouse:
        store(warehouse, **market | {"prices": market["prices"].filter(pl.col("date") != gap)})
        run(warehouse, stages=["analytics"])
        changed = market["prices"].tail(2).with_columns(close=pl.Series([-1.0, 99.0]))
        halved = market["prices"].head(1).with_columns(pl.col("close") * 2)  # before any strike
        store(warehouse, "late.csv", prices=pl.concat([halved, changed]))
        warehouse.publish()
    return home


@pytest.fixture
def gregas(stored, capfd):
    def call(*words):
        status = main([*words, "--home", str(stored.root)])
        return status, *capfd.readouterr()

    return call


def test_an_empty_home_is_not_the_default_one(capfd, home, monkeypatch):
    monkeypatch.setenv("GREGAS_HOME", str(home.root))
    assert main(["status", "--home", ""]) == 1
    assert "--home is empty" in capfd.readouterr().err


def test_sql_formats(gregas):
    assert "--max-rows is -1" in gregas("sql", "SELECT 1", "--max-rows", "-1")[2]
    nested = gregas("sql", "SELECT [{'x': 'nan'::DOUBLE}] AS l", "--format", "json")[1]
    assert json.loads(nested) == [{"l": [{"x": None}]}]
    query = "SELECT DATE '2022-02-03' AS d, 'a,\"b\"' AS t, 0.95 AS c, NULL AS n, true AS b"
    assert json.loads(gregas("sql", query, "--format", "json")[1]) == [
        {"d": "2022-02-03", "t": 'a,"b"', "c": 0.95, "n": None, "b": True}
    ]
    assert list(csv.reader(io.StringIO(gregas("sql", query, "--format", "csv")[1]))) == [
        ["d", "t", "c", "n", "b"],
        ["2022-02-03", 'a,"b"', "0.95", "", "true"],
    ]
    assert "2022-02-03" in gregas("sql", query)[1]
    assert json.loads(gregas("sql", "FROM prices LIMIT 0", "--format", "json")[1]) == []


@pytest.mark.parametrize(
    ("query", "cause"), [("FROM price", "prices"), ("DELETE FROM prices", "read-only")]
)
def test_sql_errors_are_messages(gregas, query, cause):
    status, _, error = gregas("sql", query)
    assert status == 1
    assert cause in error


def test_status_shows_gaps_stale_results_and_quarantine(gregas):
    status, text, _ = gregas("status")
    sections = {
        part.strip().split()[0].rstrip(":"): part for part in text.split("\n\n") if part.strip()
    }
    assert status == 0
    assert "2022-03-29" in sections["Gaps"]
    assert "2022-03-31" in sections["Stale"]
    assert "late.csv" in sections["Quarantine"]
    assert "AAAA3" in sections["Price"]


def test_an_empty_home_says_how_to_start(home, capsys):
    assert main(["--home", str(home.root), "status"]) == 1
    assert "Start with `gregas load`" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--help"], ["status"], ["sql", "SELECT 1"]])
def test_quick_commands_never_import_prefect(stored, words):
    command = [sys.executable, "-X", "importtime", "-m", "gregas.flows.cli", "--home", stored.root]
    done = subprocess.run([*command, *words], capture_output=True, text=True, check=True)
    assert "prefect" not in done.stderr


@pytest.mark.parametrize("rows", ["-1", "0", "9" * 30])
def test_status_refuses_an_impossible_number_of_rows(gregas, rows):
    status, _, err = gregas("status", "--max-rows", rows)
    assert (status, "give a number of rows" in err) == (1, True)


@pytest.mark.parametrize("command", ["status", "init"])
@pytest.mark.parametrize("name", ["x" * 300, "absent/" + "x" * 300, "x/" * 3000], ids=len)
def test_a_home_with_too_long_a_name_is_refused(tmp_path, capsys, command, name):
    assert main([command, "--home", str(tmp_path / name)]) == 1
    assert "cannot serve as the home" in capsys.readouterr().err
