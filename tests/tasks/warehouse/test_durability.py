"""Whatever ends a run, the published database opens whole and the next run finishes the job."""

import datetime as dt
import itertools
import multiprocessing
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars as pl
import pytest

from gregas.tasks.engine import catalog
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect
from gregas.tasks.warehouse.snapshots import publish_snapshot
from tests.support.warehouses import assert_same_results, results, small_market

pytest.importorskip("resource", reason="needs POSIX signals and limits")

from tests.tasks.warehouse import disturbed_publication, disturbed_run


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Yesterday's home, today's files, and the rows before and after an undisturbed run."""
    root = tmp_path_factory.mktemp("durability")
    last = dt.date(2022, 1, 7)
    for folder, cut in (("old", dt.date(2021, 12, 28)), ("new", last)):
        (root / folder).mkdir()
        for table, rows in small_market(last=last, option_days=12).items():
            rows.filter(pl.col("date") <= cut).write_parquet(root / folder / f"{table}.parquet")
    yesterday, undisturbed = Home.find(root / "yesterday"), Home.find(root / "undisturbed")
    disturbed_run.whole_job(yesterday, root / "old")
    shutil.copytree(yesterday.root, undisturbed.root, symlinks=True)
    disturbed_run.whole_job(undisturbed, root / "new")
    return yesterday, root / "new", published(yesterday), published(undisturbed)


@pytest.fixture
def home(job, tmp_path):
    return Home.find(shutil.copytree(job[0].root, tmp_path / "home", symlinks=True))


def published(home):
    with connect(home) as connection:
        return results(connection)


def has_published(home, old, after):
    """Insist that the published file has its `old` bytes, or else the rows of a whole run."""
    if home.published.read_bytes() == old:
        return False
    assert_same_results(published(home), after)
    return True


def in_child(function, *arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.tasks.warehouse.preloaded"])
    process = context.Process(target=function, args=arguments)
    process.start()
    process.join(600)
    if process.is_alive():
        process.kill()
        pytest.fail("the child hangs: does a module that `preloaded` imports start threads?")
    return process.exitcode


def test_sigkill_at_every_step(job, home):
    _, files, _, after = job
    # Opening and planning commit three times, so each run gets one step further than the last.
    moments = itertools.cycle([(4, "during"), (5, "before"), (4, "after")])
    kills, old = 0, home.published.read_bytes()
    while status := in_child(disturbed_run.killed_at_commit, home, files, *next(moments)):
        kills += 1
        assert (status, kills < 5 * len(catalog.stages())) == (-signal.SIGKILL, True)
        if has_published(home, old, after):
            break
    assert kills >= 20
    disturbed_run.whole_job(home, files)
    assert_same_results(published(home), after)


def test_sigkill_at_each_file_operation_of_publishing(job, home):
    _, files, _, after = job
    seen, old = [], home.published.read_bytes()
    while in_child(disturbed_run.killed_at_file_operation, home, files, len(seen) + 1):
        seen.append(has_published(home, old, after))
    assert seen[:5] == [False] * 5
    assert seen[-1]
    assert_same_results(published(home), after)


@pytest.mark.parametrize("has_symbolic_links", [True, False])
def test_sigkill_at_each_step_of_recycling_a_snapshot(tmp_path, has_symbolic_links):
    home = Home.find(tmp_path)
    home.warehouse.mkdir()

    def change(number):
        with duckdb.connect(home.writer, config={"storage_compatibility_version": "v1.0.0"}) as db:
            db.execute(
                f"CREATE OR REPLACE TABLE t AS SELECT hash(range, {number}) FROM range(50000)"
            )

    change(0)
    was_published, was_recycling = [], []
    for step in itertools.count(1):
        for _ in range(2):  # the run after a kill, and one that leaves a snapshot to recycle
            publish_snapshot(home, home.writer)
            before = home.published.read_bytes()
            assert before == home.writer.read_bytes()
        change(step)
        status = in_child(disturbed_publication.killed_at_step, home, step, has_symbolic_links)
        assert home.published.read_bytes() in (before, home.writer.read_bytes())
        if status != -signal.SIGKILL:
            break
        was_published.append(home.published.read_bytes() != before)
        was_recycling.append(any(home.warehouse.rglob("*.recycled")))
    assert (status, was_published[0], was_published[-1]) == (0, False, True)
    assert sum(was_recycling) >= 4 or sys.platform != "linux"


def test_a_full_disk_is_a_clear_error_and_loses_nothing(job, home):
    _, files, before, after = job
    for size in (1_000, 100_000, 1_000_000):
        status = in_child(disturbed_run.out_of_space, home, files, size)
        assert status == disturbed_run.CLEAN_ERROR
        assert_same_results(published(home), before)
    disturbed_run.whole_job(home, files)
    assert_same_results(published(home), after)


def test_two_runs_at_once_take_turns(job, home):
    _, files, _, after = job
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(in_child, disturbed_run.whole_job, home, files) for _ in range(2)]
    assert [each.result() for each in runs] == [0, 0]
    assert_same_results(published(home), after)
