"""How far a CV scheme's test rows lie from its training rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

from geot_sklearn._common._types import Floats
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import make_folds, splitter_locations
from geot_sklearn.space._domain import prediction_points
from geot_sklearn.space._locations import Locations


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
    cv: Any,
    X: Any,
    y: Any = None,
    *,
    domain: Any = None,
    coords: Any = None,
    crs: Any = None,
    groups: Any = None,
    random_state: Any = None,
) -> FoldDistances:
    """Compare the distances in a CV scheme with those at which a model will predict.

    Parameters
    ----------
    cv : splitter or int
        An integer means shuffled folds.
    X, y, groups
        What ``cv.split`` takes.
    domain : points or polygons
        Where the model will predict: the points themselves, or an area, which is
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
    domain = getattr(cv, "domain", None) if domain is None else domain
    prediction = prediction_points(domain, samples).nearest(samples)
    distances = to_training(samples, make_folds(cv, X, y, groups, samples, random_state))
    mismatch = float(wasserstein_distance(distances, prediction))
    return FoldDistances(
        mismatch, prediction, to_other_samples(samples), distances, samples.unit
    )


def to_other_samples(samples: Locations) -> Floats:
    """Return the distance from each sample to its nearest other one."""
    return samples.to_distance(samples.tree.query(samples.points, k=2)[0][:, 1])


def to_training(samples: Locations, folds: Iterable[Fold]) -> Floats:
    """Return the distance from each test row to its nearest training row, fold by fold."""
    points = samples.points
    chords = [
        KDTree(points[train], balanced_tree=False).query(points[test])[0]
        for train, test in folds
    ]
    return samples.to_distance(np.concatenate(chords))
