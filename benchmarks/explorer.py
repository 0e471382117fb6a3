"""The explorer's time to answer once warm, without the browser's drawing.

GREGAS_BENCHMARK_HOME names a computed home, such as one of the real market. By default, the demo's.
"""

import os
import statistics
from functools import partial
from pathlib import Path

from benchmarks.common import WORK, Result, gregas, require, seconds
from gregas.tasks.api import Client
from tests.support.explorer import drawn, tiles, visit

BUDGET, ROUNDS = 1.0, 7


def measure() -> list[Result]:
    home = Path(os.environ.get("GREGAS_BENCHMARK_HOME") or WORK / "home-demo")
    if "GREGAS_BENCHMARK_HOME" not in os.environ and not (home / "gregas.duckdb").exists():
        gregas(home, "demo")
    client = Client(home)
    market = client.market().underlyings()
    names = market["underlying"].head(ROUNDS + 1).to_list()
    name = market.drop_nulls("garch_vol")["underlying"][0]
    options = client.underlying(name).chain(nearest=ROUNDS)["ticker"].head(ROUNDS).to_list()
    results = []

    def timed(work: str, page, change, values, tile: str) -> None:
        """Each of `values` is new to the client, so no whole answer comes from its memory."""
        timings = []
        for value in values:
            timings.append(seconds(partial(drawn, change(page, value))))
            require(any(tile in each for each in tiles(page)), f"{work}: the page has no {tile}")
        note = f"{market.height} underlyings; the slowest took {max(timings):.2f} s"
        median = statistics.median(timings)
        results.append(Result(f"Explorer: {work}", median, "a second", BUDGET, 1, note))

    def choose(page, other):
        return page.selectbox("name-en").set_value(other)

    def resize(page, size):
        return page.number_input(f"leg-{name}").set_value(float(size))

    def add(page, ticker):
        return page.text_input("typed").set_value(f"{ticker}=-100")

    for section in ("chain", "volatility"):
        page = visit(client, "underlying", section=section)
        timed(f"another underlying's {section}", page, choose, names[1:], "Close")
    books = {"alone": {}}
    for record in client.portfolios().var_records()[:1]:
        books[f"on {record.latest['positions']} positions"] = {"portfolio": record.name}
    for label, address in books.items():
        page = visit(client, "what-if", legs=f"{name}=1000;{options[0]}=-100", **address)
        sizes = range(1100, 1100 + 100 * ROUNDS, 100)
        timed(f"another size of a leg, {label}", page, resize, sizes, "Largest loss")
        timed(f"one more leg, {label}", page, add, options[1:], "Largest loss")
    return results
