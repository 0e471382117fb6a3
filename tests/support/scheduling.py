"""A plugin that keeps parallel workers busy to the end. No test depends on the order."""

import gc

import pytest

# A file stays on one worker. So does each of these folders, for its Prefect server or its kernels.
TOGETHER = ("tests/flows/", "tests/quant/backtest/", "tests/quant/esscher/", "tests/quant/surface/")
# By the first that a file's path starts with. Long work comes first, and small files last.
ORDER = (
    "tests/flows/test_processes.py",  # these two need no kernel while another worker compiles
    "tests/flows/test_server.py",
    "tests/flows/",
    "tests/real_data/test_history.py",  # these three build homes that others would wait for
    "tests/test_tutorial.py",
    "tests/promises/",
    "tests/tasks/engine/",
    "tests/tasks/warehouse/",
    "tests/tasks/loading/",
    "tests/real_data/",
    *TOGETHER,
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
        group = next((folder for folder in TOGETHER if file.startswith(folder)), file)
        item.add_marker(pytest.mark.xdist_group(group))
