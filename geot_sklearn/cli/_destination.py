"""What ``predict`` needs from the places to map, whether they are a table or a raster."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._samples import Samples, Source
from geot_sklearn.io._names import matches
from geot_sklearn.io._screening import choose_features
from geot_sklearn.mapping import MapRegressor


class Written(NamedTuple):
    """How many places were predicted and trusted, and a map small enough to draw."""

    predicted: int
    inside: int
    preview: Any


class Destination(Protocol):
    """The places that --at names. ``supplies`` lists what the samples can read from them."""

    name: str
    crs: Any
    supplies: Collection[str]

    def features(self, source: Source) -> dict[str, pd.Series]:
        """Return the samples' values of the features that the places have too."""

    def domain(self, samples: Samples) -> Any:
        """Return the places that can be predicted, or a sample of them, as a GeoSeries."""

    def write(self, model: MapRegressor, path: Path, model_name: str | None = None) -> Written:
        """Predict every place, and write the map."""


def shared_features(source: Source, available: Sequence[str], places: str) -> list[str]:
    """Return the samples' usual features that are ``available``, and note the others."""
    names = [source.table.names[k] for k in choose_features(source.table, None, source.taken)]
    if lacking := [name for name in names if not matches(name, available)]:
        note(f"Not used as features, since they are not in {places}: {preview(lacking, 20)}.")
    return [name for name in names if name not in lacking]
