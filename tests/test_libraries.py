"""gregas declares the libraries that it uses, and uses them as their makers meant."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import metadata, packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for folder in ("expectations", "flows", "quant", "sql", "tasks")
    for path in (ROOT / folder).rglob("*.py")
}
# polars' `to_pandas` needs the first, and on Windows `zoneinfo` needs the second.
USED_WITHOUT_IMPORT = {"pandas", "tzdata"}
PYTHONS = [f"3.{minor}" for minor in range(8, 30)]


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def imported_modules():
    for source in SOURCES.values():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_the_declared_libraries_are_the_imported_ones():
    modules = {name.partition(".")[0] for name in imported_modules()}
    providers = packages_distributions()
    imported = {
        canonicalize_name(providers.get(module, [module])[0])
        for module in modules - sys.stdlib_module_names - {"gregas"}
    }
    extras = [each for extra in PROJECT["optional-dependencies"].values() for each in extra]
    assert names(PROJECT["dependencies"] + extras) == imported | USED_WITHOUT_IMPORT


def test_every_library_supports_every_python_that_gregas_claims():
    claimed = list(SpecifierSet(PROJECT["requires-python"]).filter(PYTHONS))
    for name in names(PROJECT["dependencies"]):
        supported = SpecifierSet(metadata(name).get("Requires-Python") or "")
        assert supported.contains(f"{claimed[-1]}.9"), name
    listed = [each.split()[-1] for each in PROJECT["classifiers"] if "Python ::" in each]
    assert listed == claimed
    for page in ("README.md", "README.pt-BR.md", "docs/tutorial.md"):
        text = (ROOT / page).read_text(encoding="utf-8")
        assert re.search(f"Python {claimed[0]} (to|a) {claimed[-1]}", text), page


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        (r"gc\.freeze", []),
        (r"sys\.modules(\[.*\] =|\.update)", ["quant/support/moved_modules.py"]),
        (r"\bcache=True", ["quant/support/kernels.py"]),  # Others would miss the cache's folder.
    ],
)
def test_interpreter_wide_changes_stay_in_their_one_place(pattern, allowed):
    assert [name for name, source in SOURCES.items() if re.search(pattern, source)] == allowed


def test_importing_quant_writes_no_file():
    script = """
import os, sys

def report(event, arguments):
    is_writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR | os.O_CREAT)
    if is_writing or event == "os.mkdir":
        print(event, arguments[0])

sys.addaudithook(report)
import gregas.quant, gregas.quant.black_scholes, gregas.quant.surface
"""
    assert subprocess.check_output([sys.executable, "-B", "-c", script], text=True) == ""
