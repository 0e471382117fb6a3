"""Finds the stages and summaries, and orders the stages by what they read and write."""

import importlib
import pkgutil
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

from gregas.tasks.engine.contract import Stage, Summary
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.inputs import INPUTS

# Stages are plug-ins: they import the engine, which knows only where to look for them.
_PLUG_IN_PACKAGES = ("gregas.tasks.stages", "gregas.tasks.summaries")


@cache
def _exported(attribute: str) -> dict[str, Any]:
    modules = [
        importlib.import_module(f"{package.__name__}.{name}")
        for package in map(importlib.import_module, _PLUG_IN_PACKAGES)
        for name in sorted(each.name for each in pkgutil.iter_modules(package.__path__))
    ]
    return {each.name: each for module in modules for each in getattr(module, attribute, ())}


def summaries() -> list[Summary]:
    return list(_exported("SUMMARIES").values())


def stage(name: str) -> Stage:
    found: Stage = _exported("STAGES")[name]
    return found


def stages(settings: Settings | None = None) -> dict[str, Stage]:
    """Every stage by name, each after those that it reads from."""
    found: dict[str, Stage] = _exported("STAGES")
    order: TopologicalSorter[str] = TopologicalSorter()
    for stage in found.values():
        writers = (writer_of(read.table) for read in stage.reads(settings or Settings()))
        order.add(stage.name, *(writer.name for writer in writers if writer))
    return {name: found[name] for name in sorted(order.static_order(), key=_is_esscher)}


def _is_esscher(stage: str) -> bool:
    """No other stage reads these, and a first run compiles their kernels while the others run."""
    return stage.startswith("esscher")


def writer_of(table: str) -> Stage | None:
    """The stage that writes `table`; None for an input table."""
    if table in INPUTS:
        return None
    for stage in _exported("STAGES").values():
        if table in stage.writes:
            return stage
    raise LookupError(f"{table} is neither an input table nor written by a stage")
