"""How one estimator is to be fitted: which columns it gets, and which parts get proxies."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

from geot_sklearn._routing._tables import feature_positions, without, without_shapes
from geot_sklearn._routing._tracking import RowTracker
from geot_sklearn.space._columns import NoLocationsError

# How pandas, polars and scikit-learn say that a column does not exist.
_ABSENT = re.compile(r"KeyError|has no attribute|[Cc]olumn|is not defined")


# What an estimator can show that it needs, by failing without it.
GEOMETRY = "geometry"  # the geometry stays in X
COORDINATES = "coordinates"  # the coordinate columns stay in X
BYPASS = "bypass"  # the coordinates go past the transformers, which alter them
Needs: TypeAlias = tuple[str, ...]


class AlteredCoordinatesError(ValueError):
    """The columns that a model names do not hold the coordinates after the transformers."""


@dataclass(frozen=True)
class Role:
    """A part's place in its meta-estimator.

    Attributes
    ----------
    tracker : RowTracker
        How to tell which rows it is given.
    changes : dict
        How its `RowLocations` differ from those of the meta-estimator.
    expected_coords : sequence
        The ``coords`` that must pick the true locations out of its X.
    """

    tracker: RowTracker
    changes: dict[str, Any] = field(default_factory=dict)
    expected_coords: Sequence[Any] = ()


@dataclass
class Setup:
    """A clone of the estimator, and what is done to X on the way to it.

    Attributes
    ----------
    keeps_shapes : bool
        Whether the geometry stays in X.
    dropped : sequence of int
        The coordinate columns that are taken out, counted without the geometry.
    takes_locations : bool
        Whether the estimator itself is handed the locations.
    roles : dict
        The parts that get proxies, by parameter or by step.
    tracker : RowTracker or None
        How its splitter and scorers tell their rows.
    withheld : dict
        The names of the columns that it does not see, under the need that brings them back.
    """

    estimator: Any
    keeps_shapes: bool = False
    dropped: Sequence[int] = ()
    takes_locations: bool = False
    roles: dict[str, Role] = field(default_factory=dict)
    tracker: RowTracker | None = None
    withheld: dict[str, list[Any]] = field(default_factory=dict)

    def prepare(self, X: Any) -> Any:
        """Return X as the estimator gets it."""
        X = X if self.keeps_shapes else without_shapes(X)
        return (
            without(X, feature_positions(X)[list(self.dropped)].tolist()) if self.dropped else X
        )

    def need_shown_by(self, error: BaseException) -> str | None:
        """Return what a failed fit lacked, if the error plainly names a withheld column."""
        if isinstance(error, AlteredCoordinatesError):
            return BYPASS
        if self.withheld.get(GEOMETRY) and _is_about_geometry(error):
            return GEOMETRY
        lines = f"{type(error).__name__}: {error}".splitlines()
        absent = " ".join(line for line in lines if _ABSENT.search(line))
        for need, names in self.withheld.items():
            quoted = [f"{mark}{name}{mark}" for name in names for mark in "'\""]
            if any(name in absent for name in quoted):
                return need
        return None if error.__cause__ is None else self.need_shown_by(error.__cause__)


def _is_about_geometry(error: BaseException) -> bool:
    """Tell whether an error asks for a GeoDataFrame, or for what only one has, as ``area``."""
    import geopandas

    if isinstance(error, AttributeError) and isinstance(error.obj, pd.DataFrame):
        return error.name in dir(geopandas.GeoDataFrame)
    return isinstance(error, NoLocationsError) or bool(
        re.search(r"\b(GeoDataFrame|geometry column)\b", str(error))
    )
