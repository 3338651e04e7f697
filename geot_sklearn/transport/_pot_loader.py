"""Loading POT's compiled solvers without the rest of POT.

``import ot`` takes a second, and several where it finds torch or JAX. The extension
module needs one function from that package, ``ot.utils.dist``, and none of the solvers
used here calls it. So the extension is started inside a placeholder package, whose ``dist``
passes its calls on to the real one. A later ``import ot`` gets this same module, whole.
"""

from __future__ import annotations

import importlib
import sys
import threading
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_NAME, _HOST = "ot.lp.emd_wrap", "_geot_sklearn_pot"
_LOCK = threading.Lock()


@cache
def pot_solvers() -> Any:
    """Return the module ``ot.lp.emd_wrap``."""
    with _LOCK:
        if "ot" not in sys.modules:
            try:
                return _load_alone()
            except ImportError:  # another layout, or libraries that only ``ot`` can locate
                pass
        return importlib.import_module(_NAME)


def _load_alone() -> ModuleType:
    package = find_spec("ot")
    folders = [
        str(Path(root, "lp")) for root in getattr(package, "submodule_search_locations", ())
    ]
    spec = PathFinder.find_spec(f"{_HOST}.lp.emd_wrap", folders)
    if spec is None or spec.loader is None:
        raise ImportError(_NAME)
    placeholders = {name: ModuleType(name) for name in (_HOST, f"{_HOST}.utils")}
    vars(placeholders[f"{_HOST}.utils"])["dist"] = _dist
    sys.modules.update(placeholders)
    try:
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
    finally:
        for name in (*placeholders, _NAME):  # the extension enters itself under its own name
            sys.modules.pop(name, None)
    module.__name__, module.__package__ = _NAME, "ot.lp"
    return module


def _dist(*args: Any, **options: Any) -> Any:
    return importlib.import_module("ot.utils").dist(*args, **options)
