"""A plugin that keeps parallel workers busy to the end. No test depends on the order."""

import gc

import pytest

# Started first, in this order; the rest follow by name. An entry stays on one worker.
FIRST = (
    "tests/flows/",  # one Prefect server for all of them
    "tests/real_data/test_history.py",  # compiles the kernels and builds a home that others read
)


def pytest_configure():
    # The libraries hold a million objects that live on, and each full collection visits them all.
    gc.set_threshold(100_000, 10, 100)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    places = {}
    for item in items:
        file = item.nodeid.partition("::")[0]
        place = next((n for n, start in enumerate(FIRST) if file.startswith(start)), len(FIRST))
        item.add_marker(pytest.mark.xdist_group(FIRST[place] if place < len(FIRST) else file))
        places[item] = place
    items.sort(key=places.get)


def pytest_collection_finish():
    gc.freeze()
