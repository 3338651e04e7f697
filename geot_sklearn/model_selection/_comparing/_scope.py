"""Which question a comparison asks: about the sampled area, or about other areas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Floats, Indices

Scope: TypeAlias = Literal["auto", "here", "elsewhere"]
Fold: TypeAlias = tuple[Indices, Indices]

_MOST_FOLDS = 500  # so many are enough to tell what the folds look like
_FEWER_NEIGHBOURS = 0.9  # the share of the expected ones, below which folds are spatial
_FEWEST_PLACES, _CLUSTERED = 30, 2.0


class FoldDesign(NamedTuple):
    """What the folds look like on the map.

    Attributes
    ----------
    name : str
        Such as "5 random folds", or "" if the predictions came without folds.
    spatial : bool
        Whether the folds keep test rows away from the training rows.
    clustered : bool
        Whether they do not, although the sample is clearly clustered.
    """

    name: str = ""
    spatial: bool = False
    clustered: bool = False


def check_scope(scope: str) -> None:
    """Refuse an unknown ``scope``."""
    check_choice(scope, "scope", ("auto", "here", "elsewhere"))


def folds_from_labels(labels: Indices) -> Iterator[Fold]:
    """Yield folds that train on all the rows that they do not test."""
    for fold in range(labels.max() + 1):
        yield np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)


def describe_folds(
    folds: Iterable[Fold],
    fold_of_row: Indices,
    places: Indices,
    points: Floats,
    mapped: bool,
    cv: Any = None,
) -> FoldDesign:
    """Judge folds by their splitter or, where that does not settle it, by the map.

    ``points`` has a row for each of the ``places``. Unless ``mapped``, they only stand in
    for a matrix of costs.
    """
    count, kind = int(fold_of_row.max()) + 1, _kind_of(cv)
    if count == 1 and cv is None:
        return FoldDesign()
    spatial = kind == "spatial" or (
        kind != "random" and _keeps_neighbours_out(folds, places, points)
    )
    plural = "s" if count > 1 else ""
    if spatial:
        return FoldDesign(f"{count:,} spatial fold{plural}", spatial=True)
    if kind == "forward":
        return FoldDesign(f"{count:,} fold{plural} that follow the training rows in time")
    if count == np.count_nonzero(fold_of_row >= 0):
        name = "leave-one-out"
    elif kind in ("random", "matched"):
        name = f"{count:,} random fold{plural}"
    else:
        name = f"{count:,} fold{plural} scattered over the map"
    # Folds that were matched to the area to be mapped have already allowed for clusters.
    return FoldDesign(name, clustered=mapped and kind != "matched" and _is_clustered(points))


def _kind_of(cv: Any) -> Literal["random", "spatial", "matched", "forward", None]:
    if cv is None:  # so that predictions are compared without loading scikit-learn
        return None
    from sklearn import model_selection as sk

    from geot_sklearn import model_selection as ours

    while isinstance(cv, ours.Repeated):
        cv = cv.cv
    blocks = ours.SpatialBlockKFold | ours.SpatialClusterKFold | ours.SpatialShuffleSplit
    if isinstance(cv, blocks | ours.Buffered):
        return "spatial"
    if isinstance(cv, ours.KNNDMKFold | ours.NNDMLeaveOneOut):
        return "matched"
    if isinstance(cv, ours.SpaceTimeSplit) and cv.unseen_locations:
        return "spatial"
    if isinstance(cv, ours.SpaceTimeSplit | sk.TimeSeriesSplit):
        return "forward"
    # Not their subclasses, which may split in any way.
    shuffled = type(cv) in (sk.KFold, sk.StratifiedKFold) and cv.shuffle
    always = sk.RepeatedKFold, sk.RepeatedStratifiedKFold, sk.ShuffleSplit, sk.LeaveOneOut
    return "random" if shuffled or type(cv) in always else None


def _keeps_neighbours_out(folds: Iterable[Fold], places: Indices, points: Floats) -> bool:
    """Tell whether a tested place's nearest place trains clearly less often than by chance."""
    size = len(points)
    if size < 3:
        return False
    two = KDTree(points).query(points, k=2)[1]
    nearest = np.where(two[:, 0] == np.arange(size), two[:, 1], two[:, 0])
    found = expected = variance = 0.0
    for train, test in islice(folds, _MOST_FOLDS):
        trained = np.zeros(size, dtype=bool)
        trained[places[train]] = True
        tested = np.unique(places[test])
        chance = (trained.sum() - trained[tested]) / (size - 1)
        found += trained[nearest[tested]].sum()
        expected += chance.sum()
        variance += 2 * (chance * (1 - chance)).sum()  # most nearest places come in pairs
    return bool(found < min(_FEWER_NEIGHBOURS * expected, expected - 3 * variance**0.5))


def _is_clustered(points: Floats) -> bool:
    """Tell whether the area within the sample's outline is far from it, by its own spacing.

    For a random sample, a typical point of the area is as far from the nearest sampled
    place as those are from each other.
    """
    if len(points) < _FEWEST_PLACES or points.shape[1] != 2:
        return False
    points = points - points.mean(axis=0)
    try:
        outline = Delaunay(points[:: 1 + len(points) // 2_000])
    except QhullError:  # the places lie on a line
        return False
    axes = map(np.linspace, points.min(axis=0), points.max(axis=0), (60, 60))
    grid = np.column_stack([each.ravel() for each in np.meshgrid(*axes)])
    area, tree = grid[outline.find_simplex(grid) >= 0], KDTree(points)
    spacing = np.median(tree.query(points, k=2)[0][:, 1])
    return bool(len(area) and np.median(tree.query(area)[0]) > _CLUSTERED * spacing)
