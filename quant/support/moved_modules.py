"""Keeps released import paths working after their modules have moved.

Code that only users' programs still call lives in modules named `_released_*`. Reaching it by its
released path gives a DeprecationWarning.
"""

import importlib
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

_RETIRED = "._released_"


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
        renamed = self._renamed.get(module.__name__, {})
        if not renamed and _RETIRED not in new.__name__:
            sys.modules[module.__name__] = new
            return
        names = {name: value for name, value in vars(new).items() if not name.startswith("__")}
        names |= {old: self._find(place) for old, place in renamed.items()}
        retired = {name: value for name, value in names.items() if _is_retired(value)}
        vars(module).update(
            {name: value for name, value in names.items() if name not in retired},
            __all__=[name for name in names if not name.startswith("_")],
            __file__=new.__file__,
            __getattr__=_warning_getattr(module.__name__, retired, retired.__getitem__),
        )

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs for an old path."""
        source = f"import runpy; runpy.run_module({self._moved[name]!r}, None, '__main__', True)"
        return compile(source, name, "exec")

    def _find(self, place: str) -> Any:
        module, _, name = place.partition(":")
        return getattr(importlib.import_module(f"{self._package}.{module}"), name)


def deprecated_names(module: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for a module still in use. `homes` gives the module of each name it lost."""
    return _warning_getattr(
        module, homes, lambda name: getattr(importlib.import_module(homes[name]), name)
    )


def _is_retired(value: object) -> bool:
    return callable(value) and _RETIRED in (getattr(value, "__module__", None) or "")


def _warning_getattr(
    module: str, names: Collection[str], find: Callable[[str], Any]
) -> Callable[[str], Any]:
    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        message = f"{module}.{name} is deprecated: it still works, but gregas no longer uses it."
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return find(name)

    return get
