"""Great Expectations itself, imported on first use: a run with nothing to check never needs it."""

import gc
import os
from functools import cache
from typing import Any


@cache
def great_expectations() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    was_collecting = gc.isenabled()
    gc.disable()  # Imports only allocate.
    try:
        import great_expectations as library
    finally:
        if was_collecting:
            gc.enable()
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
