"""Spreads a compiled kernel over the cores. numba's own pools are unsafe under Dask's threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_slices(work: Callable[[slice], object], length: int, slice_length: int) -> None:
    """Call `work` on consecutive slices of range(length). It must release the GIL to gain."""
    slices = [slice(start, start + slice_length) for start in range(0, length, slice_length)]
    if len(slices) <= 1:
        work(slice(0, length))
        return
    with ThreadPoolExecutor(core_count()) as pool:
        list(pool.map(work, slices))
