"""spyne 2.14 predates Python 3.12. This supplies the two things it misses there, and stops its forced GC."""

import importlib.machinery
import importlib.util
import math
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

_SIX = "spyne.util.six"


class _SixMovesFinder:
    """spyne's copy of `six` has only the `find_module` hook, which Python 3.12 no longer calls."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if not name.startswith(_SIX + ".") or name not in sys.modules[_SIX]._importer.known_modules:
            return None
        is_package = sys.modules[_SIX]._importer.is_package(name)
        return importlib.machinery.ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> ModuleType:
        module: ModuleType = sys.modules[_SIX]._importer.load_module(spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """The module is complete once created."""


def mend_spyne() -> None:
    """Call it before spyne's own modules are imported."""
    sys.meta_path.insert(0, _SixMovesFinder())
    # spyne imports `cgi`, gone from 3.13, for its own HTTP transports, which are never used here.
    stand_in = "cgi" not in sys.modules and importlib.util.find_spec("cgi") is None
    if stand_in:
        sys.modules["cgi"] = ModuleType("cgi")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import spyne.const
            import spyne.protocol.soap
    finally:
        if stand_in:
            del sys.modules["cgi"]
    # Ours stands in for it, and code that asks every finder for a spec would fail on it.
    sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not sys.modules[_SIX]._importer]
    # Otherwise a full collection, a stall of some 30 ms, runs every second.
    spyne.const.MIN_GC_INTERVAL = math.inf
