"""With no server running, `gregas run --offline` starts one only if it has work."""

import os
from contextlib import redirect_stdout

import pytest

from gregas.flows import cli, shortcuts
from gregas.tasks.engine import catalog
from gregas.tasks.session import open_warehouse
from tests.flows.harness import PRICES, TINY, ask, write
from tests.support.warehouses import run

REQUEST = {"start": TINY.last, "stages": ["analytics"], "offline": True}
SUMMARY = catalog.summaries()[0].name


def test_any_kind_of_work_is_left_to_the_flow(home, market):
    def is_idle(**more):
        return shortcuts.run(home, **REQUEST | more) is not None

    def execute(statement):
        with open_warehouse(home) as warehouse:
            warehouse.connection.execute(statement)

    assert not is_idle()  # results are missing
    with open_warehouse(home) as warehouse:
        run(warehouse, TINY.last, stages=["analytics"])
    assert not is_idle()  # they are not checked yet
    execute("DELETE FROM internal.checks_due")
    assert not home.published.exists()
    assert is_idle()
    assert ask(home, "SELECT max(date) FROM option_analytics") == [(TINY.last,)]  # as after a kill

    for more in ({"force": True}, {"report": True}, {"offline": False}):
        assert not is_idle(**more)
    for folder in (home.inbox, home.raw / f"0000001-{'0' * 16}"):
        waiting = write(folder / "mine.csv", PRICES)
        assert not is_idle()
        waiting.unlink()
        assert is_idle()
    execute(f"INSERT INTO internal.summaries_due (summary, key) VALUES ('{SUMMARY}', 'IBOV')")
    assert not is_idle()
    execute("DELETE FROM internal.summaries_due")
    write(home.settings_file, '[pricing]\nprice = "mid"')
    assert not is_idle()


@pytest.mark.parametrize("severity", ["warning", "quarantine"])
def test_a_load_tells_of_a_users_expectation(gregas, home, tmp_path, severity):
    write(
        home.expectations_file,
        '[[prices]]\nexpectation = "ExpectColumnValuesToBeBetween"\ncolumn = "close"\n'
        f'max_value = 10\nreason = "it is dear"\nseverity = "{severity}"',
    )
    status, out, _ = gregas("load", write(tmp_path / "p.csv", PRICES))
    assert status == 0
    assert ("warning: p.csv: 1 row stored although it is dear" in out) == (severity == "warning")
    assert ("1 quarantined" in out) == (severity == "quarantine")
    assert str(home.data_docs / "index.html") in out


def test_a_load_publishes_although_nobody_reads_its_output(home, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["load", str(write(tmp_path / "p.csv", PRICES)), "--home", str(home.root)]
    with os.fdopen(writer, "w") as closed, redirect_stdout(closed):
        assert cli.main(words) == 0
    assert ask(home, "SELECT count(*) FROM prices") == [(2,)]


def test_a_faulty_expectation_stops_a_load_before_any_file(gregas, home, tmp_path):
    write(home.expectations_file, '[[futures]]\nexpectation = "Nonsense"')
    status, out, err = gregas("load", write(tmp_path / "p.csv", PRICES))
    assert (status, out) == (1, "")
    assert "[[futures]] number 1: unknown expectation 'Nonsense'" in err
