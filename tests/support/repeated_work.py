"""A plugin that does once, in each process, what hundreds of tests would repeat to no purpose.

Commands that a test starts as processes of their own take neither shortcut.
"""

import hashlib
import pickle
import shutil

import pytest

from gregas.expectations import runner, side_process
from gregas.expectations.suites import suite_parameters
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
