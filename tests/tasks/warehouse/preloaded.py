"""What the children of the durability tests would each take seconds to import.

They are forked from a process that has imported this. It must run no polars or DuckDB query: the
threads that those start would be missing in a child.
"""

import importlib

from numba.core.registry import cpu_target

from gregas.tasks.engine import catalog

for name in (
    *("arch.univariate", "great_expectations", "gregas.tasks.sources.detect"),
    "tests.tasks.warehouse.disturbed_run",
):
    importlib.import_module(name)
catalog.stages()
cpu_target.target_context.refresh()
