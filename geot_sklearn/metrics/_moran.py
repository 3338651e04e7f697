"""Spatial autocorrelation of residuals."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    CRSLike,
    Features,
    Floats,
    Indices,
    Places,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.metrics._inputs import as_weights, paired_values, sites_for
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._labels import find_labels, is_default, label_keys, labels_of
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import nearest_places
from geot_sklearn.space._places import by_place


class SupportsSparse(Protocol):
    """Spatial weights of libpysal."""

    @property
    def sparse(self) -> Any:
        """The weights as a sparse matrix."""


def residual_moran(
    y_true: Values,
    y_pred: Values,
    coords: Places | None = None,
    *,
    neighbors: int = 3,
    weights: SupportsSparse | Features | None = None,
    crs: CRSLike | None = None,
    sample_weight: Values | None = None,
) -> float:
    """Return Moran's I of the residuals, with row-standardised weights.

    It is near 0 for errors with no spatial pattern, and near 1 where neighbours err
    alike. Neighbours are other places: where several rows share a place, each is compared
    with the mean residuals of the places around it.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n,)
        Observed and predicted values.
    coords : array, DataFrame, GeoSeries or GeoDataFrame, optional
        The locations. Not needed with ``weights``.
    neighbors : int, default 3
        The number of nearest places. Those tied for the last rank share it.
    weights : libpysal W or Graph, or a matrix, optional
        Weights to use instead, matched by id to labelled values, or by position if they
        were built with ``use_index=False``. Self-weights are left out. They are not changed.
    crs : optional
        The coordinate system, if ``coords`` has none.
    sample_weight : array-like of shape (n,), optional
        How many times each row counts. It does not change who is whose neighbour.

    Returns
    -------
    float
        NaN if the residuals are constant, or all rows lie at one place.

    Examples
    --------
    >>> from geot_sklearn import residual_moran
    >>> residual_moran([1, 1, -1, -1], [0, 0, 0, 0], [0, 1, 10, 11], neighbors=1)
    1.0
    """
    observed, predicted, labels = paired_values(y_true, y_pred)
    sites = sites_for(len(observed), labels, coords, crs)
    counts = as_weights(sample_weight, sites.labels, len(sites))
    if weights is not None:
        if neighbors != 3:
            raise ValueError(f"neighbors={neighbors} has no effect beside weights; give one.")
        links = Neighbours(_as_matrix(weights, sites.labels, len(sites)), sites.rows)
        return moran(observed, predicted, links, counts)
    if sites.locations is None:
        raise ValueError("coords is missing; give the locations, or weights.")
    rows = slice(None) if counts is None else counts > 0
    links = knn_weights(sites.locations.take(rows), neighbors)
    if not links.matrix.nnz:
        warn("All rows lie at one place, so they have no neighbours and Moran's I is NaN.")
    return moran(
        observed[rows], predicted[rows], links, None if counts is None else counts[rows]
    )


class Neighbours(NamedTuple):
    """The links between places, and the place of each row."""

    matrix: sparse.csr_array
    of_row: Indices


def knn_weights(locations: Locations, neighbors: int = 3) -> Neighbours:
    """Return the links that `residual_moran` builds."""
    neighbors, grouped = check_count(neighbors, "neighbors"), by_place(locations)
    shape = (len(grouped.places),) * 2
    if shape == (1, 1):
        return Neighbours(sparse.csr_array(shape), grouped.of_row)
    return Neighbours(nearest_places(grouped, neighbors).matrix(shape), grouped.of_row)


def moran(
    observed: Floats, predicted: Floats, links: Neighbours, weights: Floats | None = None
) -> float:
    """Do the work of `residual_moran` on checked input, with each row's sample weight.

    A row's lag is the mean, over its neighbouring places, of their mean residuals.
    """
    weights = np.ones(len(observed)) if weights is None else weights
    residuals, counted = observed - predicted, weights > 0
    # A constant offset leaves rounding noise, which is no pattern.
    size = max(np.abs(observed[counted]).max(), np.abs(predicted[counted]).max())
    if np.ptp(residuals[counted]) <= 4 * np.finfo(float).eps * size:
        return math.nan
    centred = residuals - np.average(residuals, weights=weights)
    mass, totals = sum_by(links.of_row, weights), sum_by(links.of_row, weights * centred)
    means = np.divide(totals, mass, out=np.zeros(len(mass)), where=mass > 0)
    strength = links.matrix @ (mass > 0)
    linked = (strength > 0) & (mass > 0)
    if not linked.any():
        return math.nan
    lag = (links.matrix @ means)[linked] / strength[linked]
    variance = np.average(centred**2, weights=weights)
    return float(totals[linked] @ lag / mass[linked].sum() / variance)


def _as_matrix(weights: Any, labels: pd.Index | None, size: int) -> sparse.csr_array:
    """Return the user's weights in the order of the values, with no self-weights."""
    ids, table = labels_of(weights), as_pandas(weights)
    if ids is not None and isinstance(table, pd.DataFrame):
        table = table.iloc[:, find_labels(ids, table.columns, "weights")].to_numpy(float)
    elif hasattr(weights, "unique_ids"):  # a Graph
        ids, table = pd.Index(weights.unique_ids), weights.sparse
    elif hasattr(weights, "id_order"):  # a W, or a WSP
        ids = None if weights.id_order is None else pd.Index(weights.id_order)
        table = weights.sparse
    matrix = sparse.csr_array(table, dtype=float)
    if matrix.shape != (size, size):
        raise ValueError(f"weights has shape {matrix.shape}, but there are {size} values.")
    valid = np.isfinite(matrix.data).all() and (matrix.data >= 0).all()
    matrix = sparse.triu(matrix, 1, "csr") + sparse.tril(matrix, -1, "csr")
    if not (valid and matrix.data.any()):
        raise ValueError("weights must be finite and at least 0, and link some locations.")
    if ids is None or labels is None or ids.equals(labels):
        return matrix
    # Ids that only count the rows are positions, unless the labels are those very numbers.
    counted = is_default(ids) or is_default(labels)
    if counted and set(label_keys(ids)) != set(label_keys(labels)):
        return matrix
    if is_default(ids) and _made_up_its_ids(weights):
        warn(
            "weights has no ids of its own, so it is matched by position, although the values' "
            "labels are not in order. That is right only if it was built from the rows in this "
            "order. Build it with use_index=True, or pass the values as plain arrays."
        )
        return matrix
    order = find_labels(labels, ids, "weights")
    return matrix[order][:, order]


def _made_up_its_ids(weights: Any) -> bool:
    """Tell a W that numbered its rows from one that took an index, whose ids are Python's."""
    if not hasattr(weights, "id_order_set"):
        return False
    return not weights.id_order_set or isinstance(weights.id_order[0], np.integer)
