"""What a download is likely to cost, and how much of it is left."""

import datetime as dt
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from gregas.tasks.download.report import TITLES
from gregas.tasks.sources.archive import MEGABYTE

# Zipped sizes of real files.
SMALL_REPORT_BYTES, WHOLE_REPORT_BYTES, TAXA_SWAP_BYTES = 65_000, 12_000_000, 350_000
JSON_BYTES, ANBIMA_BYTES, TESOURO_BYTES = 20_000, 7_000, 14_000_000
_COTAHIST_DAY_BYTES = {2003: 25_000, 2016: 70_000, 2020: 145_000, 2022: 240_000, 2026: 460_000}
# Assumed until a run has measured its own pace. Both include the time to load what arrives.
_SECONDS_PER_REQUEST = 1.5
_BYTES_PER_SECOND = MEGABYTE
_SECONDS_THAT_OUTWEIGH_THE_ASSUMPTION = 10.0


@dataclass(frozen=True)
class Cost:
    requests: int = 0
    size: float = 0.0  # bytes

    @classmethod
    def of(cls, requests: int, bytes_each: float) -> "Cost":
        return cls(requests, requests * bytes_each)

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.requests + other.requests, self.size + other.size)

    def seconds(self, requests_per_second: float) -> float:
        each = max(_SECONDS_PER_REQUEST, 1 / requests_per_second)
        return self.requests * each + self.size / _BYTES_PER_SECOND


def cotahist_bytes(days: Collection[dt.date]) -> float:
    years, sizes = zip(*_COTAHIST_DAY_BYTES.items(), strict=True)
    return float(np.interp([day.year for day in days], years, sizes).sum())


def table_of(costs: Mapping[str, Cost], requests_per_second: float) -> list[str]:
    """A line for each source that has something to ask, and one for them all."""
    rows = {TITLES[source]: cost for source, cost in costs.items() if cost.requests}
    rows["In all, roughly"] = sum(costs.values(), Cost())
    return [
        f"  {title:25}{cost.requests:6,} {'request' if cost.requests == 1 else 'requests':8}"
        f"{cost.size / MEGABYTE:9,.1f} MB{in_words(cost.seconds(requests_per_second)):>12}"
        for title, cost in rows.items()
    ]


def in_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60:02} min"


class Meter:
    """Scales the estimate of what is left by the pace of what is done."""

    def __init__(self, costs: Mapping[str, Cost], requests_per_second: float) -> None:
        self._rate = requests_per_second
        self._later = dict(costs)
        self._current = self._spent_on_current = self._spent = Cost()
        self._started: float | None = None

    def begin(self, source: str, cost: Cost) -> None:
        """Turn to `source`, whose cost the earlier ones may have made clearer."""
        self._started = time.monotonic() if self._started is None else self._started
        self._later.pop(source, None)
        self.expect(cost)

    def expect(self, cost: Cost) -> None:
        """This is what remains of the current source."""
        self._current, self._spent_on_current = cost, Cost()

    def count(self, requests: int, size: int) -> None:
        self._spent += Cost(requests, size)
        self._spent_on_current += Cost(requests, size)

    def __str__(self) -> str:
        current = self._current.seconds(self._rate) - self._spent_on_current.seconds(self._rate)
        left = max(current, 0) + sum(self._later.values(), Cost()).seconds(self._rate)
        done, prior = self._spent.seconds(self._rate), _SECONDS_THAT_OUTWEIGH_THE_ASSUMPTION
        elapsed = 0 if self._started is None else time.monotonic() - self._started
        pace = (elapsed + prior) / (done + prior)
        return f"{done / (done + left or 1):.0%}, about {in_words(left * pace)} left"
