import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import sklearn
from scipy.spatial.distance import cdist, pdist
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import LeaveOneGroupOut, LeaveOneOut, cross_val_score

from geot_sklearn.model_selection import (
    Buffered,
    KNNDMKFold,
    SpaceTimeSplit,
    SpatialBlockKFold,
    SpatialClusterKFold,
    autocorrelation_range,
)
from geot_sklearn.model_selection._splitters._tiling import tile

XY = {"coords": [0, 1]}
UNIFORM = np.random.default_rng(0).uniform(0, 1000, (900, 2))
SKEWED = np.random.default_rng(0).exponential(100, (900, 2))


def labels(cv, X, y=None):
    folds = np.full(len(X), -1)
    for number, (_, test) in enumerate(cv.split(X, y)):
        assert (folds[test] == -1).all()
        folds[test] = number
    assert folds.min() == 0
    return folds


@pytest.mark.parametrize("step", [1, 0.1])
def test_v1_a_lattice_with_points_on_the_edges(step):
    lattice = np.array(list(np.ndindex(5, 5)))
    folds = labels(SpatialBlockKFold(9, block_size=2 * step, **XY), lattice * step + 0.7)
    assert len({(*block, fold) for block, fold in zip(lattice // 2, folds, strict=True)}) == 9


def test_v2_a_polygon_across_blocks_has_one_fold():
    shapes = [shapely.box(0, 0, 10, 10), *shapely.points(UNIFORM[:30] / 100)]
    folds = labels(SpatialBlockKFold(block_size=2), geopandas.GeoDataFrame(geometry=shapes))
    assert set(folds) == set(range(5))


def test_v3_too_few_blocks():
    with pytest.raises(ValueError, match="3 occupied blocks for 5 folds"):
        labels(SpatialBlockKFold(block_size=1, **XY), [[0, 0], [5, 0], [9, 9]] * 3)


def test_v5_blocks_keep_their_size():
    x = np.arange(1001)[:, None]
    folds = labels(SpatialBlockKFold(4, block_size=300, coords=[0]), x)
    assert (np.flatnonzero(np.diff(folds)) + 1).tolist() == [300, 600, 900]


def test_v6_a_trend_caps_the_automatic_size():
    with pytest.warns(UserWarning, match="like a trend.*capped"):
        folds = labels(SpatialBlockKFold(**XY), UNIFORM, UNIFORM[:, 0])
    assert np.bincount(folds).min() > 100


def test_the_automatic_size_is_the_range_of_the_target():
    rng = np.random.default_rng(1)
    for true_range in (80, 200):
        ratio = np.minimum(cdist(UNIFORM, UNIFORM) / true_range, 1)
        root = np.linalg.cholesky(1 - 1.5 * ratio + 0.5 * ratio**3 + 0.1 * np.eye(900))
        fields = [root @ rng.normal(size=900) for _ in range(5)]
        found = [autocorrelation_range(y, UNIFORM) for y in fields]
        assert np.median(found) == pytest.approx(true_range, rel=0.2)
    assert SpatialBlockKFold(**XY).get_block_size(UNIFORM[::-1], fields[0][::-1]) == found[0]
    noise = rng.normal(size=900)
    assert SpatialBlockKFold(**XY).get_block_size(UNIFORM, noise) < 80


def test_v7_a_buffer_reaches_over_the_date_line():
    X = [[179.9, 0], [-179.9, 0], [0, 0]]
    folds = Buffered(LeaveOneOut(), 50_000, crs=4326, **XY).split(X)
    assert [train.tolist() for train, _ in folds] == [[2], [2], [0, 1]]


def test_v8_degrees_are_never_guessed():
    X = [[179.9, 0], [-179.9, 0], [179, 0]]
    folds = Buffered(LeaveOneOut(), 1, **XY).split(X)
    assert [train.tolist() for train, _ in folds] == [[1], [0, 2], [1]]


def test_v11_a_lost_class_and_an_emptied_training_set():
    y = np.where((UNIFORM < 150).all(axis=1), "marsh", "field")
    with pytest.warns(UserWarning, match=r"Fold \d tests the class 'marsh'"):
        labels(SpatialBlockKFold(block_size=200, **XY), UNIFORM, y)
    with pytest.raises(ValueError, match="Fold 0 has no training rows"):
        labels(SpatialBlockKFold(block_size=200, buffer=2_000, **XY), UNIFORM)


@pytest.mark.parametrize(
    "cv",
    [SpatialBlockKFold(**XY), SpatialClusterKFold(**XY), KNNDMKFold(UNIFORM, **XY)],
    ids=type,
)
def test_v12_duplicates_share_a_fold(cv):
    folds = labels(cv, np.vstack([SKEWED[:150], SKEWED[:150]]))
    assert (folds[:150] == folds[150:]).all()


@pytest.mark.parametrize("kind", [SpatialBlockKFold, SpatialClusterKFold])
def test_folds_are_balanced_and_vary_with_the_seed_but_not_the_row_order(kind):
    options = {"block_size": 60, **XY} if kind is SpatialBlockKFold else XY
    first, second = (labels(kind(random_state=seed, **options), SKEWED) for seed in (1, 2))
    assert np.ptp(np.bincount(first)) <= 4
    assert (first != second).any()
    assert (labels(kind(random_state=1, **options), SKEWED[::-1])[::-1] == first).all()


def test_clusters_of_a_large_sample_and_of_one_crowded_place():
    many = np.random.default_rng(0).exponential(size=(12_000, 2))
    assert np.bincount(labels(SpatialClusterKFold(**XY), many)) == pytest.approx(
        [2400] * 5, rel=0.1
    )
    crowded = np.vstack([np.zeros((100, 2)), UNIFORM[:4]])
    assert len(set(labels(SpatialClusterKFold(**XY), crowded))) == 5
    plain = labels(SpatialClusterKFold(2, balance=False, coords=[0]), [[0], [1], [2], [50]])
    assert sorted(np.bincount(plain)) == [1, 3]


def test_hexagons_have_the_width_and_area_of_a_regular_one():
    grid = np.array(list(np.ndindex(300, 300)), float)
    blocks = tile(grid, 60, "hexagon")
    cell = grid[blocks == blocks[150 * 300 + 150]]
    assert len(cell) == pytest.approx(60**2 * 3**0.5 / 2, rel=0.03)
    assert np.ptp(cell[:, 0]) == pytest.approx(60, abs=1.5)
    assert pdist(cell).max() == pytest.approx(120 / 3**0.5, abs=1.5)


def test_leave_region_out_gets_its_groups():
    X, groups = np.arange(9.0)[:, None], np.arange(9) // 3
    cv = Buffered(LeaveOneGroupOut(), 1, coords=[0])
    assert [train.tolist() for train, _ in cv.split(X, None, groups)][1] == [0, 1, 7, 8]
    options = {"cv": cv, "scoring": "neg_mean_absolute_error"}
    plain = cross_val_score(DummyRegressor(), X, X[:, 0], groups=groups, **options)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_val_score(
            DummyRegressor(), X, X[:, 0], params={"groups": groups}, **options
        )
    assert plain.tolist() == routed.tolist() == pytest.approx([-5, -2 / 3, -5])


@pytest.mark.parametrize("as_text", [False, True])
def test_forward_in_time(as_text):
    days = np.random.default_rng(0).permutation(30) % 10
    dates = pd.Series(pd.to_datetime(days, unit="D"))
    X = pd.DataFrame({"day": dates.astype(str) if as_text else dates})
    cv = SpaceTimeSplit(2, time="day", gap=1, test_size=2, max_train_size=4)
    found = [(set(days[train]), set(days[test]), len(test)) for train, test in cv.split(X)]
    assert found == [({1, 2, 3, 4}, {6, 7}, 6), ({3, 4, 5, 6}, {8, 9}, 6)]
    with pytest.raises(ValueError, match="10 distinct values, too few"):
        list(SpaceTimeSplit(10, time="day").split(X))


def test_the_variogram_ends_at_half_of_the_largest_distance():
    x = np.arange(400.0)
    # The range fitted to a wave is over half of its length; the cut-off is 199.5.
    assert 100 < autocorrelation_range(np.sin(2 * np.pi * x / 200), x) < 160
    assert autocorrelation_range(np.sin(2 * np.pi * x / 300), x) == np.inf


@pytest.mark.parametrize(("share", "found"), [(0.08, False), (0.4, True)])
def test_autocorrelation_needs_a_fifth_of_the_variance(share, found):
    x, noise = np.arange(1500.0), np.random.default_rng(0).normal(size=1500)
    y = np.sqrt(2 * share) * np.sin(x / 20) + np.sqrt(1 - share) * noise
    assert (autocorrelation_range(y, x) > 0) == found
