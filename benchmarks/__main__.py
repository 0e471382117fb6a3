"""Run the benchmarks named, or all, and print a Markdown table. All input is synthetic."""

import importlib
import sys

from benchmarks.common import WORK

NAMES = ("parse", "implied_vol", "garch", "esscher", "query", "demo", "year", "daily")

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        raise SystemExit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    WORK.mkdir(parents=True, exist_ok=True)
    print("| Work | gregas | Peer | Ratio | Target | Notes |", "|---" * 6 + "|", sep="\n")
    for name in chosen:
        for result in importlib.import_module(f"benchmarks.{name}").measure():
            print(result.row(), flush=True)
