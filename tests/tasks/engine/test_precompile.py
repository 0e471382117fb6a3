import datetime as dt
import subprocess

import numba

from gregas.quant import implied_vol
from gregas.quant.backtest import bootstrap, subsets, tally
from gregas.quant.esscher import pricing
from gregas.quant.garch import likelihood, models, monthly
from gregas.quant.rehearsal import rehearse
from gregas.quant.surface import memory, solver, tilting
from gregas.quant.var import calibrated, calibration, filtered_historical
from gregas.tasks.engine import precompile
from gregas.tasks.settings import Settings
from gregas.tasks.sources.b3 import cotahist_blocks, cotahist_scan
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import MarketShape
from tests.support.warehouses import run, small_market, store

KERNELS = (
    (implied_vol, "_solve"),
    (pricing, "convolve_chain"),
    (likelihood, "_negative_log_likelihood"),
    (solver, "solve_days"),
    (memory, "_filter"),
    (tilting, "tilt_days"),
    (calibrated, "_local_lines"),
    (calibrated, "_covering_z"),
    (calibration, "_replay"),
    (filtered_historical, "_tails"),
    (tally, "_add"),
    (subsets, "_add"),
    (bootstrap, "_resample"),
)


def watch(monkeypatch, kernels):
    """The types of the arguments that each kernel gets, which it is compiled for."""
    seen = {}

    def watched(kernel):
        def call(*arguments):
            seen.setdefault(kernel, set()).add(tuple(map(numba.typeof, arguments)))
            return kernel(*arguments)

        return call

    for module, name in kernels:
        monkeypatch.setattr(module, name, watched(getattr(module, name)))
    return seen


def test_the_rehearsal_compiles_what_a_run_calls(warehouse, monkeypatch):
    monkeypatch.setattr(monthly, "fit_many", models.fit_many)  # so that no earlier fit serves
    seen = watch(monkeypatch, KERNELS)
    rehearse()
    rehearsed = dict(seen)
    seen.clear()
    store(warehouse, **small_market(["AAAA3"], option_days=2))
    stages = ["esscher", "surface", "published_var", "model_var"]
    run(warehouse, stages=stages, first=dt.date(2022, 3, 30))
    assert len(seen) == len(KERNELS)
    assert seen == rehearsed


def test_the_scanner_is_rehearsed_as_a_file_calls_it(tmp_path, monkeypatch):
    day = dt.date(2024, 1, 2)
    files = write_market(tmp_path, MarketShape(day, day, history_days=0, has_book=False))
    rehearsed = watch(monkeypatch, [(cotahist_scan, "scan")])
    seen = watch(monkeypatch, [(cotahist_blocks, "scan")])
    cotahist_scan.rehearse()
    read_file(next(each for each in files if "COTAHIST" in each.name), ReadOptions(), Settings())
    assert len(seen) == 1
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
