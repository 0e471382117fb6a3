"""The `gregas` command. Only the chosen command's module is imported, so that each starts fast."""

import argparse
import importlib
import sys

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.runtime.environment import (
    has_lost_its_reader,
    prepare_streams,
    silence,
    use_home_for_kernels,
)

COMMANDS = (
    "demo",
    "init",
    "load",
    "remove",
    "restore",
    "run",
    "risk",
    "explain",
    "limits",
    "sql",
    "status",
    "report",
    "explore",
    "export",
    "up",
    "doctor",
)


def _parser(commands: tuple[str, ...]) -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument(
        "--home",
        default=argparse.SUPPRESS,  # so that it may stand before or after the command
        metavar="FOLDER",
        help="where all state lives (default: $GREGAS_HOME, else ~/gregas-data)",
    )
    parser = argparse.ArgumentParser(
        prog="gregas",
        description="A daily pipeline for listed options: Greeks, VaR and backtests in DuckDB.",
        parents=[shared],
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in commands:
        module = importlib.import_module(f"gregas.flows.cli.commands.{name}")
        subparser = subparsers.add_parser(
            name, parents=[shared], help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(subparser)
        subparser.set_defaults(command=module.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    prepare_streams()
    words = sys.argv[1:] if argv is None else argv
    named = tuple(name for name in COMMANDS if name in words)
    arguments = _parser(named or COMMANDS).parse_args(words or ["--help"])
    arguments.home = getattr(arguments, "home", None)
    try:
        home = Home.find(arguments.home)
        use_home_for_kernels(home)
        status: int = arguments.command(arguments, home)
        sys.stdout.flush()
    except GregasError as error:
        print(f"gregas: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\ngregas: interrupted. The next run goes on from here.", file=sys.stderr)
        return 130
    except OSError as error:
        if not has_lost_its_reader(error):
            raise
        silence(sys.stdout)
        return 141
    return status
