"""Keeps the answers that were used most lately, within a bound on their size."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from typing import Any, Protocol, TypeVar

Answer = TypeVar("Answer")

MAX_BYTES = 512 * 2**20
MAX_ANSWERS = 2_000


class Recall(Protocol):
    """Gives the answer kept under a key, computing it if there is none."""

    def __call__(self, key: Hashable, compute: Callable[[], Answer]) -> Answer: ...


class Memory:
    """Safe to share between threads. Two that ask the same at once may both compute it."""

    def __init__(self, max_bytes: int = MAX_BYTES) -> None:
        self._max_bytes, self._bytes = max_bytes, 0
        self._answers: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __getitem__(self, key: Hashable) -> Any:
        with self._lock:
            self._answers.move_to_end(key)
            return self._answers[key][0]

    def recall(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """The answer kept under `key`, or else that of `compute`. Callers must not change it."""
        with suppress(KeyError):
            return self[key]
        answer = compute()
        if (size := _size_in_bytes(answer)) > self._max_bytes:
            return answer
        with self._lock:
            if key not in self._answers:
                self._answers[key] = answer, size
                self._bytes += size
            while self._bytes > self._max_bytes or len(self._answers) > MAX_ANSWERS:
                self._bytes -= self._answers.popitem(last=False)[1][1]
        return answer


def _size_in_bytes(value: Any, depth: int = 4) -> int:
    """An estimate that counts the frames and arrays in a value, or a few levels inside it."""
    if hasattr(value, "estimated_size"):
        return int(value.estimated_size())
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    parts = getattr(value, "__dict__", value)
    parts = tuple(parts.values()) if isinstance(parts, Mapping) else parts
    if depth and isinstance(parts, tuple | list):
        return sum(_size_in_bytes(part, depth - 1) for part in parts)
    return sys.getsizeof(value)
