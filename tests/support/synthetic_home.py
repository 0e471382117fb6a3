"""Homes that are built once for the whole test run. Read them only."""

import datetime as dt
import os
from dataclasses import replace

from filelock import FileLock

from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import DEMO
from tests.support.warehouses import build_home

SHAPE = replace(DEMO, first=dt.date(2025, 9, 1), history_days=400, has_fund=False)


def shared_home(tmp_path_factory, name, build):
    """The home that `build(folder)` publishes. Parallel workers share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with FileLock(f"{folder}.lock"):
        home = Home.find(folder)
        if not home.published.exists():
            build(folder)
    return home


def synthetic_home(tmp_path_factory):
    """The demo's synthetic market, cut short, with every stage computed."""
    return shared_home(
        tmp_path_factory,
        "synthetic-home",
        lambda folder: build_home(folder, write_market(folder / "synthetic", SHAPE)),
    )
