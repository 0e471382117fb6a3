"""Great Expectations itself, imported on first use: a run with nothing to check never needs it."""

import gc
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

# Two fifths of the library's import time, for expectations on distributions that few suites have.
_SELDOM_USED = ("altair", "scipy.stats")


@cache
def great_expectations() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    was_collecting = gc.isenabled()
    gc.disable()  # Imports only allocate.
    try:
        with _deferred(_SELDOM_USED):
            library: Any = importlib.import_module("great_expectations")
    finally:
        if was_collecting:
            gc.enable()
    # Below this size it hashes every batch, for a fingerprint that `loads.sha256` makes needless.
    library.execution_engine.pandas_execution_engine.HASH_THRESHOLD = 0
    return library


@cache
def context() -> Any:
    """In memory: the warehouse and the Data Docs are what lasts."""
    types = great_expectations().data_context.types.base
    stores = types.InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
    configuration = types.DataContextConfig(
        store_backend_defaults=stores, progress_bars=types.ProgressBarsConfig(globally=False)
    )
    return great_expectations().get_context(configuration, mode="ephemeral")


class _StandIn(ModuleType):
    """Imports the module of its name when one of its attributes is first read."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.step_aside()
        return getattr(importlib.import_module(self.__name__), name)

    def step_aside(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def _deferred(names: tuple[str, ...]) -> Iterator[None]:
    """Only the imports made inside the block get stand-ins."""
    stand_ins = {name: _StandIn(name) for name in names if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for each in stand_ins.values():
            each.step_aside()
