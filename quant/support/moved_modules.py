"""Keeps released import paths working after their modules have moved."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any


class MovedModules:
    """Finder and loader of one package's old paths. Nothing is imported until one is asked for.

    All paths are relative to the package.

    Args:
        moved: The new path of each old module.
        renamed: For an old module, the `module:name` of each name that did not move with it.
    """

    def __init__(
        self,
        package: str,
        moved: Mapping[str, str],
        renamed: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        self._package = package
        self._moved = {f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()}
        self._renamed = {f"{package}.{old}": names for old, names in (renamed or {}).items()}

    def install(self) -> None:
        # First, or the children of a moved package would be loaded again under their old names.
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(self._moved[module.__name__])
        renamed = self._renamed.get(module.__name__)
        if not renamed:
            sys.modules[module.__name__] = new
            return
        names = {name: value for name, value in vars(new).items() if not name.startswith("__")}
        vars(module).update(names | {old: self._find(place) for old, place in renamed.items()})

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs for an old path."""
        source = f"import runpy; runpy.run_module({self._moved[name]!r}, None, '__main__', True)"
        return compile(source, name, "exec")

    def _find(self, place: str) -> Any:
        module, _, name = place.partition(":")
        return getattr(importlib.import_module(f"{self._package}.{module}"), name)
