"""A plugin that keeps parallel workers busy to the end. No test depends on the order."""

import gc

import pytest

# A file stays on one worker, and so do all of these, which share a Prefect server.
FLOWS = "tests/flows/"
# By the first that a file's path starts with. Long work comes first, and small files last.
ORDER = (
    "tests/flows/test_processes.py",  # these two need no kernel while another worker compiles
    "tests/flows/test_server.py",
    FLOWS,
    "tests/real_data/test_history.py",  # these three build homes that others would wait for
    "tests/test_tutorial.py",
    "tests/promises/",
    "tests/tasks/engine/",
    "tests/tasks/warehouse/",
    "tests/real_data/",
    "tests/tasks/",
    "",
)


def pytest_configure():
    # The libraries hold a million objects that live on, and each full collection visits them all.
    gc.set_threshold(100_000, 10, 100)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    items.sort(key=lambda item: [item.nodeid.startswith(each) for each in ORDER].index(True))
    for item in items:
        file = item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group("flows" if file.startswith(FLOWS) else file))


def pytest_collection_finish():
    gc.freeze()
