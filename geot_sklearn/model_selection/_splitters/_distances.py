"""How far a CV scheme's test rows lie from its training rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

from geot_sklearn._common._types import (
    CV,
    Coords,
    CRSLike,
    Features,
    Floats,
    Seed,
    Values,
)
from geot_sklearn.model_selection._splitters._base import Fold, WrappingSplitter
from geot_sklearn.model_selection._splitters._domain import Domain, prediction_points
from geot_sklearn.model_selection._splitters._folds import make_folds, splitter_locations
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import by_place


@dataclass(frozen=True, eq=False)
class FoldDistances:
    """The three distributions that `fold_distances` compares.

    Attributes
    ----------
    mismatch : float
        The Wasserstein distance between ``cv`` and ``prediction``; lower is better.
    prediction : ndarray
        A: from each prediction point to its nearest sample.
    sample : ndarray
        B: from each sample to its nearest other sample.
    cv : ndarray
        C: from each test row to its nearest training row, fold by fold.
    unit : str

    Examples
    --------
    >>> from geot_sklearn.model_selection import fold_distances
    >>> fold_distances(2, [[0], [1]], domain=[[5]], coords=[0]).prediction
    array([4.])
    """

    mismatch: float
    prediction: Floats = field(repr=False)
    sample: Floats = field(repr=False)
    cv: Floats = field(repr=False)
    unit: str


def fold_distances(
    cv: CV,
    X: Features,
    y: Values | None = None,
    *,
    domain: Domain | None = None,
    coords: Coords | None = None,
    crs: CRSLike | None = None,
    groups: Values | None = None,
    random_state: Seed = None,
) -> FoldDistances:
    """Compare the distances in a CV scheme with those at which a model will predict.

    Parameters
    ----------
    cv : splitter or int
        An integer means shuffled folds.
    X, y, groups
        What ``cv.split`` takes.
    domain : points, polygons or an xarray raster
        Where the model will predict: the points themselves, in a table that may have
        other columns beside ``coords``; a raster's cells with data; or an area, which is
        covered with a grid of about 1,000. Without a CRS it is in that of the samples.
        By default it is that of ``cv``.
    coords, crs : optional
        As in `SpatialBlockKFold`. By default those of ``cv``.
    random_state : int, optional
        Seeds the folds of an integer ``cv``.

    Returns
    -------
    FoldDistances
        `~geot_sklearn.plotting.plot_distances` draws it.

    Examples
    --------
    >>> from geot_sklearn.model_selection import fold_distances
    >>> fold_distances(2, [[0], [1]], domain=[[5]], coords=[0]).mismatch
    3.0
    """
    samples = splitter_locations(cv, X, y, coords, crs)
    domain = _setting(cv, "domain") if domain is None else domain
    coords = _setting(cv, "coords") if coords is None else coords
    prediction = prediction_points(domain, samples, coords, X).nearest(samples)
    distances = to_training(samples, make_folds(cv, X, y, groups, samples, random_state))
    mismatch = float(wasserstein_distance(distances, prediction))
    return FoldDistances(
        mismatch, prediction, to_other_samples(samples), distances, samples.unit
    )


def _setting(cv: Any, name: str) -> Any:
    """Return an argument of a splitter, or else of the one that it wraps."""
    value = getattr(cv, name, None)
    return (
        _setting(cv.cv, name) if value is None and isinstance(cv, WrappingSplitter) else value
    )


def to_other_samples(samples: Locations) -> Floats:
    """Return the distance from each sample to its nearest other one."""
    grouped = by_place(samples)
    chords = grouped.places.tree.query(grouped.places.points, k=2)[0][:, 1]
    return samples.to_distance(np.where(grouped.counts > 1, 0, chords))[grouped.of_row]


def to_training(samples: Locations, folds: Iterable[Fold]) -> Floats:
    """Return the distance from each test row to its nearest training row, fold by fold."""
    places, place = samples.distinct()  # a tree scans all the rows of a place one by one
    points = places.points
    chords = [
        nearest_chords(points[np.flatnonzero(np.bincount(place[train]))], samples.points[test])
        for train, test in folds
    ]
    return samples.to_distance(np.concatenate(chords))


def nearest_chords(train: Floats, test: Floats) -> Floats:
    """Return the straight distance from each test point to the nearest training point."""
    # The tree is used once, so it is built in the quickest way.
    return np.asarray(KDTree(train, 32, balanced_tree=False).query(test)[0])
