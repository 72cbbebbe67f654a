"""An import hook that serves the modules and names in `table`, so that no forwarding files lie in the tree.

An old path gives the very module or object that replaced it, so `isinstance`, patching and unpickling work.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from gateway.released.table import MODULES, NAMES, PACKAGES


def _names_by_current_module() -> dict[str, dict[str, str]]:
    grouped: dict[str, dict[str, str]] = {}
    for old, new in NAMES.items():
        module, _, name = old.partition(":")
        grouped.setdefault(MODULES.get(module, module), {})[name] = new
    return grouped


_OLD_NAMES = _names_by_current_module()


def _add_old_names(module: ModuleType, old_names: dict[str, str]) -> None:
    plain = {name: new for name, new in old_names.items() if "." not in name}

    def old_name(name: str) -> Any:
        if name == "__all__":  # what `import *` asks for
            return [*(each for each in vars(module) if not each.startswith("_")), *plain]
        if name not in plain:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return resolve_name(plain[name])

    vars(module)["__getattr__"] = old_name
    vars(module).get("__all__", []).extend(plain)
    for name in old_names.keys() - plain:
        owner, _, method = name.partition(".")
        setattr(getattr(module, owner), method, resolve_name(old_names[name]))


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_old_names(module, _OLD_NAMES[self.name])


class _Moved(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        # The import system returns whatever a module leaves under its own name.
        sys.modules[self.name] = import_module(MODULES[self.name])


class ReleasedNames(MetaPathFinder):
    """Answers only for the modules that the table names, and leaves every other import alone."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname in MODULES:
            return ModuleSpec(fullname, _Moved(fullname, ""))
        if fullname in PACKAGES:
            return ModuleSpec(fullname, None, is_package=True)
        if fullname in _OLD_NAMES and (spec := PathFinder.find_spec(fullname, path)) and spec.origin:
            spec.loader = _WithOldNames(fullname, spec.origin)
            return spec
        return None
