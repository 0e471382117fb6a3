"""Writes a small synthetic home with a book and every stage.

Each release runs this file as a script, so it uses only what the first release offers.
"""

import datetime as dt
import json
import sys
from pathlib import Path

from gregas.tasks.engine import compute
from gregas.tasks.home import Home
from gregas.tasks.planner import Request
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import MarketShape
from gregas.tasks.stages import catalog
from gregas.tasks.warehouse.loading import load_file
from gregas.tasks.warehouse.writer import open_warehouse

SHAPE = MarketShape(
    dt.date(2025, 10, 1), dt.date(2025, 12, 30), history_days=400, stocks=1, options_per_day=80
)


def write(folder):
    with open_warehouse(Home.find(folder / "home")) as warehouse:
        for path in write_market(folder / "market", SHAPE):
            outcome = load_file(warehouse, path)
            assert outcome.outcome == "loaded", outcome
        outcomes = compute(warehouse, Request())
        assert not any(each.failures for each in outcomes), outcomes
        assert {each.stage for each in outcomes if each.rows} == set(catalog.stages()), outcomes
        warehouse.publish()
    steps = [*catalog.stages(), *(each.name for each in catalog.summaries())]
    (folder / "steps.json").write_text(json.dumps(steps))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
