"""The demo's synthetic market, cut short, with every stage computed. Built once; read it only."""

import datetime as dt
from dataclasses import replace
from functools import cache

from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import DEMO
from tests.support.warehouses import build_home

SHAPE = replace(DEMO, first=dt.date(2025, 9, 1), history_days=400)


def synthetic_home(tmp_path_factory):
    return _built_in(tmp_path_factory.getbasetemp() / "synthetic-home")


@cache
def _built_in(folder):
    return build_home(folder, write_market(folder / "synthetic", SHAPE))
