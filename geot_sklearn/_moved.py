"""Where classes have gone that older pickles name by their former modules."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "model_selection._blocks": "model_selection._splitters._blocks",
    "model_selection._buffered": "model_selection._splitters._buffered",
    "model_selection._clusters": "model_selection._splitters._clusters",
    "model_selection._comparison": "model_selection._comparing._comparison",
    "model_selection._distances": "model_selection._splitters._distances",
    "model_selection._knndm": "model_selection._splitters._knndm",
    "model_selection._nndm": "model_selection._splitters._nndm",
    "model_selection._scales": "model_selection._comparing._scales",
    "model_selection._spacetime": "model_selection._splitters._spacetime",
    # Functions are pickled by name too, as in a ``functools.partial`` of one.
    "model_selection._compare": "model_selection._comparing._of_models",
    "model_selection._predictions": "model_selection._comparing._of_predictions",
    "model_selection._variogram": "model_selection._splitters._variogram",
    "model_selection._zones": "model_selection._comparing._zones",
    "mapping._intake": "mapping._schema",
    "model_selection._fitting": "_routing",
    "model_selection._fitting._carrier": "_routing._released",
    "model_selection._fitting._judges": "_routing._released",
    "model_selection._fitting._plan": "_routing._released",
    "model_selection._fitting._trails": "_routing._released",
    "model_selection._fitting._with_locations": "_routing._with_locations",
}
_RENAMED = {"Intake": "TrainingSchema"}


class _Former(ModuleType):
    """Takes the place of a former module, and returns the names of its successor."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        successor = _MOVED[self.__name__.removeprefix("geot_sklearn.")]
        return getattr(
            importlib.import_module(f"geot_sklearn.{successor}"), _RENAMED.get(name, name)
        )


def install() -> None:
    """Make the former modules importable."""
    for name in _MOVED:
        sys.modules[f"geot_sklearn.{name}"] = _Former(f"geot_sklearn.{name}")
