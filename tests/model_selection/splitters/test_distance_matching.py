import geopandas
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from sklearn.model_selection import KFold

from geot_sklearn.model_selection import KNNDMKFold, NNDMLeaveOneOut, _knndm, fold_distances
from geot_sklearn.model_selection._splitters._domain import prediction_points
from geot_sklearn.space._locations import as_locations

XY, SQUARE = {"coords": [0, 1]}, shapely.box(0, 0, 100, 100)


def clustered(seed, size=300):
    rng = np.random.default_rng(seed)
    return rng.uniform(5, 95, (15, 2))[np.arange(size) % 15] + rng.normal(0, 1.5, (size, 2))


def nndm_by_matrix(samples, domain, reach, min_train):
    n, target = len(samples), cdist(domain, samples).min(axis=1)
    distance = cdist(samples, samples) + np.diag(np.full(n, np.inf))
    radius = distance.min()
    while radius <= reach:
        nearest = distance.min(axis=1)
        row = np.flatnonzero(nearest == radius)[0]
        too_many = ((nearest <= radius).sum() - 1) / n >= (target <= radius).mean()
        if (
            too_many
            and (np.isfinite(distance[row]) & (distance[row] > radius)).sum() > min_train * n
        ):
            distance[row, distance[row] == radius] = np.inf
            later = distance.min(axis=1)[distance.min(axis=1) >= radius]
        else:
            later = nearest[nearest > radius]
        if not later.size:
            break
        radius = later.min()
    return [np.flatnonzero(np.isfinite(row)).tolist() for row in distance]


@pytest.mark.parametrize(("reach", "min_train"), [(None, 0.5), (4, 0.5), (None, 0.9)])
@pytest.mark.parametrize("ties", [False, True])
def test_nndm_follows_the_published_algorithm(reach, min_train, ties):
    samples = clustered(0, 90).round(0 if ties else 9)
    domain = np.random.default_rng(1).uniform(0, 100, (128, 2))
    cv = NNDMLeaveOneOut(domain, max_distance=reach, min_train=min_train, **XY)
    expected = nndm_by_matrix(samples, domain, reach or np.inf, min_train)
    assert [train.tolist() for train, _ in cv.split(samples)] == expected
    assert min(map(len, expected)) < 88


@pytest.mark.parametrize("seed", range(3))
def test_knndm_halves_the_mismatch_on_clusters_and_does_no_harm_elsewhere(seed):
    random, cv = (
        KFold(5, shuffle=True, random_state=seed),
        KNNDMKFold(SQUARE, random_state=seed, **XY),
    )
    uniform = np.random.default_rng(seed).uniform(0, 100, (300, 2))
    for samples, share in ((clustered(seed), 0.5), (uniform, 1)):
        baseline = fold_distances(random, samples, domain=SQUARE, **XY).mismatch
        assert fold_distances(cv, samples).mismatch <= share * baseline
        assert max(len(test) for _, test in cv.split(samples)) <= 150


def test_knndm_beyond_the_capacity_of_the_ward_tree(monkeypatch):
    monkeypatch.setattr(_knndm, "_WARD", 60)
    baseline = fold_distances(5, clustered(0), domain=SQUARE, random_state=0, **XY).mismatch
    assert fold_distances(KNNDMKFold(SQUARE, **XY), clustered(0)).mismatch < baseline / 2


def test_the_three_distributions_by_hand():
    found = fold_distances(
        [([0, 1], [2]), ([2], [0, 1])], [[0], [1], [5]], domain=[[3], [9]], coords=[0]
    )
    assert [each.tolist() for each in (found.prediction, found.sample, found.cv)] == [
        [2, 4],
        [1, 1, 4],
        [4, 5, 4],
    ]
    assert found.mismatch == pytest.approx(13 / 3 - 3)


@pytest.mark.parametrize("crs", [None, 4326])
def test_v9_prediction_points_lie_inside_an_l(crs):
    shape = shapely.box(0, 0, 60, 60).difference(shapely.box(10, 10, 60, 60))
    points = prediction_points(shape, as_locations([[1, 1]], crs)).coords
    assert len(points) == pytest.approx(1000, rel=0.1)
    assert shapely.contains_xy(shape, *points.T).all()


def test_a_domain_in_another_crs_or_cut_by_the_date_line():
    halves = geopandas.GeoSeries(
        [shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)], crs=4326
    )
    points = prediction_points(halves, as_locations([[8e5, 0]], 32660))
    assert len(points) == pytest.approx(1000, rel=0.1)
    assert np.ptp(points.coords, axis=0) == pytest.approx([222_000, 111_000], rel=0.07)


@pytest.mark.parametrize("kind", [NNDMLeaveOneOut, KNNDMKFold])
def test_v10_a_missing_domain_is_named(kind):
    with pytest.raises(TypeError, match="domain"):
        kind()
    with pytest.raises(ValueError, match="domain"):
        kind(None)
