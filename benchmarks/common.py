"""What the benchmarks share: timing, synthetic markets, and running the command line."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import MarketShape
from tests.promises import releases

WORK = Path(os.environ.get("GREGAS_BENCHMARK_DIR", "build/benchmarks")).resolve()
# For the benchmarks that take minutes a round, and the share of the whole market that they use.
ROUNDS = int(os.environ.get("GREGAS_BENCHMARK_ROUNDS", "3"))
SIZE = float(os.environ.get("GREGAS_BENCHMARK_SIZE", "1"))
RELEASE = releases.RELEASES[max(releases.RELEASES)]
# The target of a command: it may take at most a third longer than the release's.
SLOWEST_AGAINST_RELEASE = 3 / 4


@dataclass(frozen=True)
class Result:
    """`target` is the least peer / ours that meets the goal: 0.2 is "within 5 times"."""

    work: str
    ours_seconds: float
    peer: str
    peer_seconds: float
    target: float
    note: str

    def row(self) -> str:
        ratio = self.peer_seconds / self.ours_seconds
        if self.target > 1:
            measured, goal = f"{ratio:.1f}x faster", f"{self.target:g}x faster"
        else:
            measured, goal = f"{1 / ratio:.2f}x the time", f"within {1 / self.target:.3g}x"
        return (
            f"| {self.work} | {self.ours_seconds:.3g} s | {self.peer}: {self.peer_seconds:.3g} s | "
            f"{measured} | {goal}: {'met' if ratio >= self.target else 'MISSED'} | {self.note} |"
        )


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(rounds: int, *works: Callable[[], object]) -> list[float]:
    """Each work's median time. They take turns, so that a busy moment hits all alike."""
    timings = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def require(agrees: object, message: str) -> None:
    if not agrees:
        raise SystemExit(f"The results disagree, so the timing means nothing: {message}")


def market_files(name: str, shape: MarketShape) -> Path:
    """A folder with the synthetic market. It is kept, since the same shape gives the same bytes."""
    folder, stamp = WORK / f"files-{name}", WORK / f"files-{name}.shape"
    if not stamp.exists() or stamp.read_text() != repr(shape):
        shutil.rmtree(folder, ignore_errors=True)
        write_market(folder, shape)
        stamp.write_text(repr(shape))
    return folder


def new_home(name: str, like: Path | None = None) -> Path:
    home = WORK / f"home-{name}"
    shutil.rmtree(home, ignore_errors=True)
    if like:
        shutil.copytree(like, home, symlinks=True)
        os.sync()  # or writing the copy out is charged to what is timed next
    return home


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float
    cpu_seconds: float  # with those of the processes that it started


# A child's peak memory starts from its parent's, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


def gregas_command(home: Path, *words: object) -> list[str]:
    return [str(Path(sys.executable).with_name("gregas")), "--home", str(home), *map(str, words)]


def released_code(commit: str = RELEASE) -> dict[str, str]:
    """The environment in which `gregas` runs a release's code, by default the last one's."""
    tree = releases._tree(commit, WORK / f"release-{commit}")
    compileall.compile_dir(tree, quiet=1)
    return {"PYTHONPATH": str(tree)}


def gregas(home: Path, *words: object, environment: Mapping[str, str] | None = None) -> Usage:
    """Run a command as a user does, start-up and Prefect included."""
    variables = {**os.environ, **(environment or {})}
    command = [sys.executable, "-c", _MEASURE, *gregas_command(home, *words)]
    with (WORK / "commands.log").open("a") as log:
        start = time.perf_counter()
        peak, cpu = subprocess.check_output(command, stderr=log, env=variables).split()
    return Usage(time.perf_counter() - start, int(peak) / 2**20, float(cpu))
