"""Run the whole job, offline, on a synthetic market (in ./gregas-demo unless a home is given)."""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from gregas.tasks.home import Home

_NEXT_COMMANDS = (
    ["sql", "from var_backtests where breakdown = 'total' and confidence = 0.99"],
    ["sql", "from portfolio_var order by date desc limit 20"],
    ["status"],
    ["up"],
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The demo has no options of its own."""


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.flows.cli.launch import run_flow
    from gregas.tasks.engine.precompile import compiling_ahead

    if not (arguments.home or os.environ.get("GREGAS_HOME")):
        home = Home.find("gregas-demo")
    with compiling_ahead():
        run_flow("demo", home)

    from gregas.tasks.outputs.demo_summary import backtest_summary

    print(f"\n{backtest_summary(home)}\n\nOpen {_short(home.report)} in a browser, or try:\n")
    for words in _NEXT_COMMANDS:
        print(f"  {_program()} --home {_quoted(_short(home.root))}", *map(_quoted, words))
    print(f"\nReal data needs a home of its own:\n\n  {_program()} --home my-data load PATH")
    print("\nTo browse any underlying or portfolio, and try trades:\n")
    print(f"  {_program()} --home {_quoted(_short(home.root))} explore")
    return 0


def _program() -> str:
    """How to call us again: under `make demo`, gregas is not on the PATH."""
    return "gregas" if shutil.which("gregas") else _quoted(_short(Path(sys.argv[0])))


def _short(path: Path) -> str:
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def _quoted(word: str) -> str:
    """Double quotes where they are safe, since Windows shells know no others."""
    if os.name == "nt" or re.fullmatch(r"[\w./-]+( [\w./ '=-]+)?", word):
        return subprocess.list2cmdline([word])
    return shlex.quote(word)
