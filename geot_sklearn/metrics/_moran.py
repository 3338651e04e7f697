"""Spatial autocorrelation of residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._inputs import paired_values, sites_for
from geot_sklearn.space._labels import find_labels, is_default, label_keys
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import nearest_links


def residual_moran(
    y_true: Any,
    y_pred: Any,
    coords: Any = None,
    *,
    neighbors: int = 3,
    weights: Any = None,
    crs: Any = None,
) -> float:
    """Return Moran's I of the residuals, with row-standardised weights.

    It is near 0 for errors with no spatial pattern, and near 1 where neighbours err
    alike.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n,)
        Observed and predicted values.
    coords : array, DataFrame, GeoSeries or GeoDataFrame, optional
        The locations. Not needed with ``weights``.
    neighbors : int, default 3
        The number of nearest neighbours. Those tied for the last place share it.
    weights : libpysal W or Graph, or a matrix, optional
        Weights to use instead, matched by id to labelled values. They are not changed.
    crs : optional
        The coordinate system, if ``coords`` has none.

    Returns
    -------
    float
        NaN if the residuals are constant.

    Examples
    --------
    >>> from geot_sklearn import residual_moran
    >>> residual_moran([1, 1, -1, -1], [0, 0, 0, 0], [0, 1, 10, 11], neighbors=1)
    1.0
    """
    observed, predicted, labels = paired_values(y_true, y_pred)
    sites = sites_for(len(observed), labels, coords, crs)
    if weights is not None:
        if neighbors != 3:
            raise ValueError(f"neighbors={neighbors} has no effect beside weights; give one.")
        return moran(observed, predicted, _as_matrix(weights, sites.labels, len(sites)))
    if sites.locations is None:
        raise ValueError("coords is missing; give the locations, or weights.")
    return moran(observed, predicted, knn_weights(sites.locations, neighbors))


def knn_weights(locations: Locations, neighbors: int = 3) -> sparse.csr_array:
    """Return the weights that `residual_moran` builds."""
    links = nearest_links(locations, check_count(neighbors, "neighbors"))
    return sparse.csr_array((links.shares, links[:2]), shape=(len(locations),) * 2)


def moran(observed: Floats, predicted: Floats, weights: sparse.csr_array) -> float:
    """Do the work of `residual_moran` on checked input."""
    from esda import Moran
    from libpysal.weights import WSP

    residuals = observed - predicted
    # A constant offset leaves rounding noise, which is no pattern.
    size = max(np.abs(observed).max(), np.abs(predicted).max())
    if np.ptp(residuals) <= 4 * np.finfo(float).eps * size:
        return float("nan")
    neighbours = WSP(sparse.csr_matrix(weights, copy=True)).to_W(silence_warnings=True)
    with np.errstate(all="ignore"):  # its variances, unused here, break down on tiny samples
        return float(Moran(residuals, neighbours, permutations=0).I)


def _as_matrix(weights: Any, labels: pd.Index | None, size: int) -> sparse.csr_array:
    ids = None
    if isinstance(weights, pd.DataFrame):
        ids = weights.index
        weights = weights.iloc[:, find_labels(ids, weights.columns, "weights")].to_numpy(float)
    elif hasattr(weights, "sparse"):
        ids = pd.Index(
            weights.unique_ids if hasattr(weights, "unique_ids") else weights.id_order
        )
        weights = weights.sparse
    matrix = sparse.csr_array(weights, dtype=float)
    if matrix.shape != (size, size):
        raise ValueError(f"weights has shape {matrix.shape}, but there are {size} values.")
    if not (np.isfinite(matrix.data).all() and matrix.data.any() and matrix.data.min() >= 0):
        raise ValueError("weights must be finite and at least 0, and link some locations.")
    if ids is None or labels is None:
        return matrix
    # Ids that only count the rows are positions, unless the labels are those very numbers.
    counted = is_default(ids) or is_default(labels)
    if counted and set(label_keys(ids)) != set(label_keys(labels)):
        return matrix
    order = find_labels(labels, ids, "weights")
    return matrix[order][:, order]
