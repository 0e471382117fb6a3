"""Follows the tutorial on the demo's market, and checks the glossary's columns."""

import doctest
import re
import shlex
from pathlib import Path

from gregas.flows.cli import main
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import DEMO
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import SHORT_REPLAY, build_home

DOCS = Path(__file__).parents[1] / "docs"


def test_the_commands_print_what_the_tutorial_shows(tmp_path_factory, monkeypatch, capsys):
    folder = tmp_path_factory.mktemp("demo")
    # Results do not depend on how runs are split, so the demo's last day is enough.
    files = write_market(folder / "synthetic", DEMO)
    stages = ["portfolio_var", "scenario_coverage", "analytics"]
    (folder / "gregas.toml").write_text(SHORT_REPLAY)
    demo = build_home(folder, files, first=DEMO.last, stages=stages)
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path_factory.mktemp("tutorial"))
    monkeypatch.setenv("COLUMNS", "110")
    Path("collar.csv").write_text(re.search(r"```csv\n(.*?)```", text, re.DOTALL)[1])
    steps = re.findall(r"```console\n\$ gregas (.*?)\n(.*?)```", text, re.DOTALL)
    assert len(steps) == 3
    for command, shown in steps:
        capsys.readouterr()
        words = [str(demo.root) if word == "gregas-demo" else word for word in shlex.split(command)]
        assert main(words) == 0
        printed = capsys.readouterr().out
        loosely = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown, printed, loosely), printed


def test_the_glossary_names_real_columns(tmp_path_factory):
    named = set(re.findall(r"`(\w+)\.(\w+)`", (DOCS / "glossary.md").read_text(encoding="utf-8")))
    with connect(synthetic_home(tmp_path_factory)) as connection:
        columns = connection.sql("SELECT table_name, column_name FROM duckdb_columns()").fetchall()
    assert len(named) > 40
    assert named - set(columns) == set()
