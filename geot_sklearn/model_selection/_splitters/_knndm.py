"""Nearest-neighbour distance matching: k folds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial import KDTree
from scipy.stats import ks_2samp, wasserstein_distance
from sklearn.model_selection import KFold

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Floats,
    Indices,
    Seed,
)
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SeededSplitter,
    distinct_places,
    folds_of,
    generator,
)
from geot_sklearn.model_selection._splitters._distances import nearest_chords, to_other_samples
from geot_sklearn.model_selection._splitters._domain import (
    Domain,
    check_domain,
    prediction_points,
)
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._groups import sum_by

_WARD = 5_000  # the most places in the Ward tree, which takes quadratic memory


class KNNDMKFold(SeededSplitter):
    """K folds in which test rows lie as far from the data as predictions will.

    Among random folds and folds made of ever smaller clusters, it keeps those whose
    distances from test rows to training rows best match the distances from the
    prediction area to the samples (Linnenbrink et al. 2024). Samples that are not
    clustered get random folds. The folds may differ in size.

    Parameters
    ----------
    domain : points, polygons or an xarray raster
        Where the model will predict: the points themselves, in a table that may have
        other columns beside ``coords``; a raster's cells with data; or an area, which is
        covered with a grid of about 1,000. Without a CRS it is in that of the samples.
    n_splits : int, default 5
    max_share : float, default 0.5
        The largest share of the rows in one fold of clusters.
    coords, crs, random_state : optional
        As in `SpatialBlockKFold`.

    Examples
    --------
    >>> from geot_sklearn.model_selection import KNNDMKFold
    >>> X = [[100 * cluster + step] for cluster in range(3) for step in range(3)]
    >>> cv = KNNDMKFold([[-100], [-90], [290], [300]], 3, coords=[0])
    >>> sorted(test.tolist() for _, test in cv.split(X))
    [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
    """

    def __init__(
        self,
        domain: Domain,
        n_splits: int = 5,
        *,
        max_share: float = 0.5,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        random_state: Seed = None,
    ) -> None:
        check_domain(domain)
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        if check_number(max_share, "max_share", below=1) < 1 / n_splits:
            raise ValueError(f"max_share={max_share} is below 1 / n_splits; raise it.")
        as_crs(crs)
        self.domain, self.max_share = domain, max_share
        self.coords, self.crs, self.random_state = coords, crs, random_state

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        samples = self._locate(X, y, geometry)
        places, place = distinct_places(samples, self.n_splits)
        target = prediction_points(self.domain, samples, self.coords, X).nearest(samples)
        rng = generator(self.random_state)
        sizes = np.bincount(place)

        def mismatch(labels: Indices) -> float:
            points, folds = places.points, folds_of(labels, self.n_splits)
            chords = [nearest_chords(points[train], points[test]) for train, test in folds]
            distances = places.to_distance(np.concatenate(chords))
            weights = sizes[np.argsort(labels, kind="stable")]
            return wasserstein_distance(distances, target, weights)

        best = _random_folds(place, self.n_splits, rng)
        shorter = ks_2samp(to_other_samples(samples), target, "greater", method="asymp")
        if shorter.pvalue < 0.05:
            least = mismatch(best)
            along = _along_main_axis(places.points, sizes)
            for clusters in _clusterings(places.points, self.n_splits, rng):
                labels = _assign_in_turn(clusters, along, sizes, self.n_splits)
                loads = sum_by(labels, sizes, self.n_splits)
                fits = loads.min() > 0 and loads.max() <= self.max_share * len(samples)
                if fits and (found := mismatch(labels)) < least:
                    best, least = labels, found
        return folds_of(best[place], self.n_splits)


def _random_folds(place: Indices, n_splits: int, rng: np.random.RandomState) -> Indices:
    """Shuffle places into folds, as KFold would if no place had two rows."""
    in_order = np.argsort(np.unique(place, return_index=True)[1])
    labels = np.empty(len(in_order), dtype=np.intp)
    for fold, (_, test) in enumerate(
        KFold(n_splits, shuffle=True, random_state=rng).split(labels)
    ):
        labels[in_order[test]] = fold
    return labels


def _along_main_axis(points: Floats, sizes: Indices) -> Floats:
    centred = points - np.average(points, axis=0, weights=sizes)
    return centred @ np.linalg.eigh(centred.T @ (centred * sizes[:, None]))[1][:, -1]


def _clusterings(points: Floats, fewest: int, rng: np.random.RandomState) -> Iterator[Indices]:
    """Cut one Ward tree at 100 sizes. Places beyond its capacity join their nearest."""
    order = rng.permutation(len(points)) if len(points) > _WARD else np.arange(len(points))
    seeds = points[order[:_WARD]]
    tree, nearest_seed = ward(seeds), KDTree(seeds).query(points)[1]
    counts = np.geomspace(fewest, max(fewest, len(points) - 2), 100).round().astype(int)
    for count in np.unique(counts):
        if count <= len(seeds):
            yield fcluster(tree, count, "maxclust")[nearest_seed] - 1
        else:
            yield KDTree(points[order[:count]]).query(points)[1]


def _assign_in_turn(clusters: Indices, along: Floats, sizes: Indices, n_splits: int) -> Indices:
    """Give large clusters a fold each, and the rest one in turn along the main axis."""
    totals = sum_by(clusters, sizes)
    order = np.argsort(sum_by(clusters, along * sizes) / totals.clip(min=1), kind="stable")
    large = totals[order] >= sizes.sum() / n_splits
    folds = np.empty(len(totals), dtype=np.intp)
    folds[order[large]] = np.arange(large.sum())
    folds[order[~large]] = large.sum() + np.arange((~large).sum()) % max(
        1, n_splits - large.sum()
    )
    return folds[clusters]
