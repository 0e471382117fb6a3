"""A plugin that does once, in each process, what hundreds of tests would repeat to no purpose.

Commands that a test starts as processes of their own take none of these shortcuts.
"""

import hashlib
import pickle
import shutil
from dataclasses import replace
from functools import partial

import polars as pl
import pytest

from gregas.expectations import runner, side_process
from gregas.expectations.suites import suite_parameters
from gregas.quant.garch import monthly
from gregas.tasks.engine import catalog
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.published import latest


@pytest.fixture(scope="session", autouse=True)
def _migrate_once(tmp_path_factory):
    """A new warehouse is a copy of an empty one, which takes a tenth of the time of migrating."""
    empty = Home.find(tmp_path_factory.mktemp("empty"))
    with open_warehouse(empty):
        create = Warehouse._create

    def copied(warehouse):
        is_new = [path.name for path in warehouse.home.warehouse.iterdir()] == ["writer.lock"]
        if latest(warehouse.home).exists() or not is_new:
            create(warehouse)
        else:
            shutil.copy(empty.writer, warehouse.home.writer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Warehouse, "_create", copied)
        yield


@pytest.fixture(scope="session", autouse=True)
def _validate_once():
    """A suite that meets the very same rows again gives the outcomes that it found before."""
    run, outcomes = runner._run, {}

    def remembered(suite, frame):
        given = pickle.dumps((suite.id, suite_parameters(), frame))
        key = hashlib.sha256(given).digest()
        if key not in outcomes:
            outcomes[key] = run(suite, frame)
        return outcomes[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "_run", remembered)
        patch.setattr(side_process, "_is_worthwhile", lambda: False)  # One import serves them all.
        yield


@pytest.fixture(scope="session", autouse=True)
def _fit_once():
    """A month's GARCH fits on the very same returns are those that were found before."""
    fit_many, fits = monthly.fit_many, {}

    def remembered(series, min_returns):
        keys = [(hashlib.sha256(each.tobytes()).digest(), min_returns) for each in series]
        new = {key: each for key, each in zip(keys, series, strict=True) if key not in fits}
        fits.update(zip(new, fit_many(list(new.values()), min_returns), strict=True))
        return [fits[key] for key in keys]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(monthly, "fit_many", remembered)
        yield


@pytest.fixture(scope="module")
def calculated_once():
    """A stage that meets the very same batch, rows and settings again gives the same result.

    It is for tests of what is planned, read and stored, and not for those of the arithmetic.
    """
    stages, results = catalog._exported("STAGES"), {}

    def remembered(stage, frames, batch, settings):
        rows = [*frames.items(), ("cells", batch.cells), ("links", batch.links.sort(pl.all()))]
        key = repr((stage.name, batch.market.name, batch.refusals, settings, *map(_digest, rows)))
        if key not in results:
            results[key] = stage.compute(frames, batch, settings)
        return results[key]

    with pytest.MonkeyPatch.context() as patch:
        for name, stage in stages.items():
            patch.setitem(stages, name, replace(stage, compute=partial(remembered, stage)))
        yield


def _digest(named):
    name, frame = named
    return name, frame.schema, hashlib.sha256(frame.hash_rows().to_numpy().tobytes()).digest()
