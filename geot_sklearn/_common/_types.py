"""Names for the kinds of argument, so that an editor can say what each one takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse


class SupportsCRS(Protocol):
    """A coordinate system of pyproj, rasterio or Cartopy."""

    def to_wkt(self) -> str:
        """Return it as well-known text."""


class Splitter(Protocol):
    """A scikit-learn splitter."""

    def split(self, X: Any, y: Any = ..., groups: Any = ...) -> Iterable[tuple[Any, Any]]:
        """Yield each fold's training and test rows."""


class Estimator(Protocol):
    """Anything with scikit-learn's ``fit`` and ``predict``."""

    def fit(self, X: Any, y: Any) -> Any:
        """Learn from the rows of X."""

    def predict(self, X: Any) -> Any:
        """Predict the rows of X."""


Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

Values: TypeAlias = ArrayLike | pd.Series | pd.DataFrame
Features: TypeAlias = ArrayLike | pd.DataFrame | sparse.sparray | sparse.spmatrix
Column: TypeAlias = str | int
Columns: TypeAlias = Column | Sequence[Column]
Places: TypeAlias = ArrayLike | pd.DataFrame | pd.Series  # GeoPandas' types are the last two
Coords: TypeAlias = Columns | Places
CRSLike: TypeAlias = str | int | SupportsCRS
CV: TypeAlias = int | Splitter | Iterable[tuple[ArrayLike, ArrayLike]]
Seed: TypeAlias = int | np.random.RandomState | None

Penalty: TypeAlias = Literal["max", "low"] | float | Values | Mapping[Any, float]
Reach: TypeAlias = Literal["auto"] | float
Rescale: TypeAlias = Literal["observed", "predicted"] | None
Normalize: TypeAlias = Literal["locations", "mass"] | None
Negative: TypeAlias = Literal["shift", "clip", "raise"]
