"""How far spatial autocorrelation reaches."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

from geot_sklearn._common._checks import as_floats
from geot_sklearn._common._types import (
    CRSLike,
    Floats,
    Places,
    Values,
)
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._places import by_place

_SAMPLE = 1_500
_LAGS = 20


def autocorrelation_range(y: Values, coords: Places, *, crs: CRSLike | None = None) -> float:
    """Return the distance beyond which values are about uncorrelated.

    It is the range of a spherical model with a nugget, fitted to the variogram over
    half of the largest distance, on a fixed sample of at most 1,500 rows.

    Parameters
    ----------
    y : array-like
        Numbers, one or several per location, or class labels.
    coords : array, DataFrame, GeoSeries or GeoDataFrame
    crs : optional
        The coordinate system, if ``coords`` has none.

    Returns
    -------
    float
        0 if no autocorrelation is found; inf if the variogram is still rising at its
        end, as under a trend.

    Examples
    --------
    >>> import numpy as np
    >>> from geot_sklearn.model_selection import autocorrelation_range
    >>> x = np.arange(200.0)
    >>> autocorrelation_range(x, x)
    inf
    """
    locations = as_locations(align(coords, labels_of(y), "coords", exact=True), crs)
    if n_rows(y) != len(locations):
        raise ValueError(f"y has {n_rows(y)} values for {len(locations)} rows of coords.")
    return variogram_range(y, locations)


def variogram_range(y: Any, locations: Locations) -> float:
    """Return the `autocorrelation_range` of y at checked locations."""
    locations = by_place(locations).rows()  # else rounding noise makes the shortest lag
    rows = np.lexsort(locations.points.T)  # so that the order of the rows does not matter
    if len(rows) > _SAMPLE:
        rows = rows[np.random.RandomState(0).choice(len(rows), _SAMPLE, replace=False)]
    values = _standardised(y, rows)
    if len(rows) < 3 or not values.size:
        return 0.0
    distances = locations.to_distance(pdist(locations.points[rows]))
    reach = distances.max() / 2
    near = (distances > 0) & (distances < reach)
    # Lags widen with distance, so that short ranges are resolved as well.
    lag = (np.sqrt(distances[near] / reach) * _LAGS).astype(np.intp)
    counts = np.bincount(lag)
    used = counts >= 10
    if used.sum() < 3:
        return 0.0
    centres = sum_by(lag, distances[near])[used] / counts[used]
    variance = sum_by(lag, pdist(values, "sqeuclidean")[near])[used] / counts[used]
    weight = np.sqrt(counts[used]) / centres

    def fit(candidate: float) -> tuple[Floats, float]:
        ratio = np.minimum(centres / candidate, 1)
        shapes = np.column_stack([np.ones(len(ratio)), 1.5 * ratio - 0.5 * ratio**3])
        return nnls(shapes * weight[:, None], variance * weight)

    best = min(
        np.geomspace(centres[1], 2 * reach, 120), key=lambda candidate: fit(candidate)[1]
    )
    nugget, sill = fit(best)[0]
    if sill <= 0.2 * (nugget + sill):
        return 0.0
    return float(best) if best <= reach else np.inf


def _standardised(y: Any, rows: Any) -> Floats:
    table = pd.DataFrame(as_pandas(y)).infer_objects()
    if all(dtype.kind in "biuf" for dtype in table.dtypes):
        values = as_floats(table, "y")[rows]
    else:
        values = pd.get_dummies(table.iloc[rows]).to_numpy(float)
    values = values[:, np.ptp(values, axis=0) > 0]
    return (values - values.mean(axis=0)) / values.std(axis=0)
