"""The built-in models, by the names that --models takes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "LR": ("LinearRegressor", {}),
    "SLX": ("SLXRegressor", {}),
    "SAR": ("SARRegressor", {}),
    "GWR": ("GWRRegressor", {}),
    "RF": ("ForestRegressor", {}),
    "SEM": ("SEMRegressor", {}),
    "SDM": ("SARRegressor", {"durbin": True}),
    "SDEM": ("SEMRegressor", {"durbin": True}),
    "MGWR": ("MGWRRegressor", {}),
}
NAMES = tuple(_MODELS)
PAPER = NAMES[:5]


def make_models(names: Iterable[str] = PAPER) -> dict[str, Any]:
    """Return a new model for each name."""
    from geot_sklearn import models

    return {name: getattr(models, _MODELS[name][0])(**_MODELS[name][1]) for name in names}
