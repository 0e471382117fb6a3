import datetime as dt
import subprocess

import numba

from gregas.quant.backtest import bootstrap
from gregas.quant.esscher import pricing
from gregas.quant.rehearsal import rehearse
from gregas.quant.surface import memory, solver
from gregas.tasks.engine import precompile
from tests.support.warehouses import run, small_market, store


def test_the_rehearsal_compiles_what_a_run_calls(warehouse, monkeypatch):
    """A kernel is compiled for the types of its arguments, so the two must pass the same."""
    seen = {}

    def watch(module, name):
        kernel = getattr(module, name)

        def watched(*arguments):
            seen.setdefault(name, set()).add(tuple(map(numba.typeof, arguments)))
            return kernel(*arguments)

        monkeypatch.setattr(module, name, watched)

    for module, name in (
        (pricing, "convolve_chain"),
        (solver, "solve_days"),
        (memory, "_filter"),
        (bootstrap, "_resample"),
    ):
        watch(module, name)
    rehearse()
    rehearsed, seen = seen, {}
    store(warehouse, **small_market(["AAAA3"], option_days=2))
    run(warehouse, stages=["esscher", "surface", "published_var"], first=dt.date(2022, 3, 30))
    assert len(seen) == 4
    assert seen == rehearsed


def test_the_other_process_ends_with_the_command(monkeypatch):
    started, popen = [], subprocess.Popen

    def watched(*arguments, **keywords):
        started.append(popen(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr(precompile, "core_count", lambda: 2)
    monkeypatch.setattr(precompile, "_REHEARSE", "import time; time.sleep(600)")
    with precompile.compiling_ahead():
        assert [each.poll() for each in started] == [None]
    assert started[0].poll() is not None
