"""Run the benchmarks named, or all, and print a Markdown table. All input is synthetic."""

import argparse
import importlib

from benchmarks.common import WORK

NAMES = (
    "parse",
    "implied_vol",
    "garch",
    "esscher",
    "surface",
    "query",
    "risk",
    "explorer",
    "commands",
    "demo",
    "year",
    "daily",
    "portfolios",
    "review",
    "events",
    "summaries",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--prepare", action="store_true", help="only make and keep their input")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"unknown: {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    WORK.mkdir(parents=True, exist_ok=True)
    if not arguments.prepare:
        print("| Work | gregas | Peer | Ratio | Target | Notes |", "|---" * 6 + "|", sep="\n")
    for name in arguments.names or NAMES:
        benchmark = importlib.import_module(f"benchmarks.{name}")
        if not arguments.prepare:
            for result in benchmark.measure():
                print(result.row(), flush=True)
        elif hasattr(benchmark, "prepare"):
            benchmark.prepare()
