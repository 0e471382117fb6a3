"""Keeps a second core busy with the next piece of work."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


def one_ahead(make: Callable[[Item], Made], items: Iterable[Item]) -> Iterator[Made]:
    """`map`, making each result while the caller uses the one before. Two exist at most."""
    ready: list[Made] = []
    with ThreadPoolExecutor(1) as worker:
        for item in items:
            coming = worker.submit(make, item)
            yield from ready
            ready = [coming.result()]
    yield from ready
