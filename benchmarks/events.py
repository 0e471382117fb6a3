"""What looking for corporate events adds to loading a year of the whole market, and then a day."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from unittest import mock

from benchmarks.common import Result, market_files, new_home, require
from gregas.tasks.home import Home
from gregas.tasks.loading.events import event_signs
from gregas.tasks.loading.loader import load_file
from gregas.tasks.loading.storage import derived
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET

_STEPS = (
    (event_signs, "store_states"),
    (event_signs, "update_signs"),
    (derived, "update_inferred"),
)


def measure() -> Iterator[Result]:
    """In CPU time, so that the figures hold on a busy machine."""
    folder = market_files("events", replace(WHOLE_MARKET, history_days=30, daily_files=1))
    files = {
        "a year": folder / "COTAHIST_A2025_synthetic.ZIP",
        "the next day": min(folder.glob("COTAHIST_D*")),
    }
    with open_warehouse(Home.find(new_home("events"))) as warehouse:
        load_file(warehouse, folder / "COTAHIST_A2024_synthetic.ZIP")  # imports, and no options
        for name, path in files.items():
            spent: list[float] = []
            with ExitStack() as stack:
                for module, step in _STEPS:
                    stack.enter_context(
                        mock.patch.object(module, step, _timed(getattr(module, step), spent))
                    )
                _timed(load_file, spent)(warehouse, path)
            whole, events = spent[-1], sum(spent[:-1])
            [(found,)] = warehouse.connection.sql("SELECT count(*) FROM dividends").fetchall()
            require(found, "no dividend was inferred")
            note = f"CPU time; {events:.2f} s on events; {found:,} dividends inferred in all"
            yield Result(f"Load {name}", whole, "without events", whole - events, 1 / 1.25, note)


def _timed(work: Callable[..., object], spent: list[float]) -> Callable[..., object]:
    def timed(*arguments: object) -> object:
        start = time.process_time()
        result = work(*arguments)
        spent.append(time.process_time() - start)
        return result

    return timed
