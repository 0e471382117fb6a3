"""`import gregas`, and loading and running from a program."""

import os
import subprocess
import sys

import polars as pl
import pytest

import gregas

PRICES = "date,ticker,close\n2024-01-02,PETR4,30\n2024-01-03,PETR4,31\n"


@pytest.fixture
def prices(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    (tmp_path / "prices.csv").write_text(PRICES)
    return tmp_path / "prices.csv"


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(ran.stdout.splitlines()[-1].split())


def test_the_package_imports_nothing_until_it_is_asked():
    assert {name for name in imported_by("import gregas") if "gregas." in name} == set()
    assert "prefect" not in imported_by("from gregas import *")
    assert not hasattr(gregas, "absent")


def test_a_program_loads_runs_and_reads_and_is_left_as_it_was(home, prices, capsys):
    environment = dict(os.environ)
    prices.with_name("bad.csv").write_text("nothing\n")
    with pytest.raises(gregas.GregasError, match=r"bad\.csv was refused"):
        gregas.load(prices.with_name("*.csv"), home=home.root)
    assert "2 rows stored" in capsys.readouterr().out
    client = gregas.open(str(home.root))
    assert client.sql("SELECT sum(close) FROM prices").item() == 61

    book = prices.with_name("book.csv")
    book.write_text("ticker,quantity\nPETR4,100\n")
    gregas.load([book], home=home, portfolio="mine", date="2024-01-03")
    gregas.run(home=home, offline=True)
    assert client.sql("SELECT portfolio, value FROM portfolio_values").rows() == [("mine", 3100)]
    with pytest.raises(gregas.GregasError, match="absent"):
        gregas.run(home=home, offline=True, stages="absent")
    assert dict(os.environ) == environment

    query = f"main(['sql', 'FROM prices', '--home', {str(home.root)!r}])"
    modules = imported_by(f"from gregas.flows.cli import main; {query}")
    assert not modules & {"prefect", "polars", "pandas", "pydantic"}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda home: gregas.open(home), "does not exist yet"),
        (lambda home: gregas.open(5), "home is 5, not a path"),
        (lambda home: gregas.load([], home=home), "nothing to load"),
        (lambda home: gregas.load(None, home=home), "is None, not a path"),
        (lambda home: gregas.load(pl.DataFrame(), home=home), "not a frame"),
        (lambda home: gregas.load("absent.csv", home=home), "absent.csv: no such file"),
        (lambda home: gregas.load(home.root, home=home, date="3/4/2024"), "not a date like"),
        (lambda home: gregas.load(home.root, home=home, date_order="ymd"), "not 'dmy' or 'mdy'"),
        (lambda home: gregas.run("2024-02-01", "2024-01-01", home=home, offline=True), "is after"),
        (lambda home: gregas.run(home=home, offline=True, underlyings=[]), "underlyings is empty"),
        (lambda home: gregas.run(home=home, offline=True, force="no"), "not True or False"),
    ],
)
def test_wrong_input_is_refused_before_anything_is_written(home, call, cause):
    with pytest.raises(gregas.GregasError, match=cause):
        call(home)
    assert list(home.root.iterdir()) == []
