import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("expectations", "flows", "quant", "sql", "tasks")
PACKAGES = sorted(
    ".".join(("gregas", *path.parent.relative_to(ROOT).parts)).removesuffix(".flows._top")
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("__init__.py")
)


def test_the_wheel_holds_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert sorted(project["tool"]["setuptools"]["packages"]) == PACKAGES


@pytest.mark.parametrize("name", PACKAGES)
def test_a_package_has_what_it_promises(name):
    promised = importlib.import_module(name).__all__  # without it, every name would be promised
    package = __import__(name, fromlist=["__doc__", *promised])
    assert package.__doc__
    assert [each for each in promised if not hasattr(package, each)] == []


def test_an_old_path_gives_the_new_module_itself():
    old = importlib.import_module("gregas.flows.commands.sql")
    assert old is importlib.import_module("gregas.flows.cli.commands.sql")


@pytest.mark.parametrize(
    ("module", "retired", "in_use"),
    [
        ("gregas.tasks.staleness", "links_of", "mark_stale"),
        ("gregas.tasks.warehouse.var_view", "variant_columns", "option_var_view"),
        ("gregas.tasks.sources.download.update", "update_sources", "Update"),
        ("gregas.tasks.what_if", "risk", "Risk"),
        ("gregas.quant.book_marks", "mark_contracts", "MARKET_SOURCES"),
    ],
)
def test_only_a_retired_function_warns_and_at_the_users_line(module, retired, in_use):
    with pytest.warns(DeprecationWarning, match=f"{retired} is deprecated") as caught:
        exec(compile(f"from {module} import {retired}, {in_use}", "script.py", "exec"), {})
    assert [each.filename for each in caught if "is deprecated: it" in str(each.message)] == [
        "script.py"
    ]


def test_our_own_code_uses_no_old_path():
    script = f"""
import importlib, pkgutil, sys
for name in {PACKAGES}:
    for each in pkgutil.iter_modules(importlib.import_module(name).__path__):
        if each.name != "__main__":
            importlib.import_module(f"{{name}}.{{each.name}}")
for top in ("gregas.flows", "gregas.quant", "gregas.tasks"):
    print(*(old for old in sys.modules[top].MOVED if f"{{top}}.{{old}}" in sys.modules))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == []


def test_an_old_path_runs_as_a_program():
    command = [sys.executable, "-m", "gregas.tasks.dictionary"]
    ran = subprocess.run(command, capture_output=True, check=True)
    assert b"### option_quotes" in ran.stdout
