"""Plans, batches, runs and invalidates the stages, from what each one declares in `contract`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gregas.tasks.engine.runner import (
        Calculate,
        Job,
        JobResult,
        Progress,
        StageOutcome,
        calculate_here,
        compute,
        perform,
        run_stage,
        run_summaries,
    )

__all__ = [
    "Calculate",
    "Job",
    "JobResult",
    "Progress",
    "StageOutcome",
    "calculate_here",
    "compute",
    "perform",
    "run_stage",
    "run_summaries",
]


def __getattr__(name: str) -> Any:
    # On first use: the runner is slow to import, and most callers want only `contract`.
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.runner"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
