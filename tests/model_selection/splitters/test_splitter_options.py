"""Buffers from edge to edge, strata, single splits and repeats."""

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
from scipy import sparse
from sklearn.ensemble import StackingRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import Ridge
from sklearn.model_selection import HalvingGridSearchCV, KFold, LeaveOneOut

from geot_sklearn.model_selection import (
    Buffered,
    KNNDMKFold,
    Repeated,
    SpatialBlockKFold,
    SpatialClusterKFold,
    SpatialShuffleSplit,
    fold_distances,
    spatial_train_test_split,
)
from geot_sklearn.model_selection._splitters._base import units_of
from geot_sklearn.model_selection._splitters._repeated import repeats_of
from geot_sklearn.model_selection._splitters._strata import strata_of
from tests.model_selection.splitters.test_splitter_contract import listed
from tests.model_selection.splitters.test_splitters import UNIFORM, XY, labels
from tests.oracles import haversine

EAST = UNIFORM[:, 0]
COVER = np.where(EAST < 150, "marsh", np.where(UNIFORM[:, 1] < 300, "wood", "field"))


@pytest.mark.parametrize(
    "make", [SpatialBlockKFold, SpatialClusterKFold, lambda **k: KNNDMKFold(UNIFORM, **k)]
)
def test_e6_a_default_splitter_keeps_the_folds_of_seed_0(make):
    X, y, cv = UNIFORM[:80], np.random.default_rng(0).normal(size=80), make(**XY)
    StackingRegressor([("ridge", Ridge())], cv=cv).fit(X, y)
    HalvingGridSearchCV(Ridge(), {"alpha": [1, 9]}, cv=cv, min_resources=80).fit(X, y)
    assert listed(cv.split(X)) == listed(make(random_state=0, **XY).split(X))


def test_e8_a_buffer_around_masks():
    test = np.arange(6) < 2
    cv = Buffered([(~test, test), ((0, 1), list(~test))], 1, coords=[0])
    expected = [([3, 4, 5], [0, 1]), ([0], [2, 3, 4, 5])]
    assert listed(cv.split(np.arange(6)[:, None])) == expected


def test_g7_counties_are_buffered_from_edge_to_edge():
    rng = np.random.default_rng(0)
    area = shapely.box(0, 0, 4e5, 4e5)
    seeds = np.array(list(np.ndindex(7, 7))) * 6e4 + rng.uniform(0, 3e4, (49, 2))
    shapes = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds))) & area
    counties = geopandas.GeoDataFrame(geometry=np.tile(shapes, 2), crs=32616)
    with pytest.warns(UserWarning, match="removed no training row.*buffer_from='edge'"):
        list(SpatialClusterKFold(buffer=10_000).split(counties))
    gaps = shapely.distance(shapes[:, None].copy(), shapes)[np.ix_(*[np.arange(98) % 49] * 2)]
    for X in (counties, counties.to_crs("+proj=utm +zone=16 +units=ft"), counties.to_crs(4326)):
        cv = Buffered(KFold(20), 25_000, buffer_from="edge")
        for train, test in cv.split(X):
            apart = gaps[:, test].min(axis=1)
            assert apart[train].min() > 24_800
            assert np.delete(apart, train).max() < 25_200


@pytest.mark.parametrize(("factor", "train"), [(0.9999, [1, 2]), (1.0001, [2])])
def test_edges_on_the_sphere(factor, train):
    boxes = shapely.box([170, -179, 0], [60, 50, 0], [179, -160, 1], [70, 70, 1])
    gap = haversine([[179, 70]], [[-179, 70]]).item()
    cv = Buffered(LeaveOneOut(), factor * gap, buffer_from="edge")
    assert next(cv.split(geopandas.GeoDataFrame(geometry=boxes, crs=4326)))[0].tolist() == train


def test_buffers_that_cannot_work():
    with pytest.warns(UserWarning, match=r"buffer=0\.01 removed no.*own unit\.$"):
        list(SpatialClusterKFold(buffer=0.01, **XY).split(UNIFORM))
    with pytest.raises(ValueError, match="needs shapes"):
        list(SpatialClusterKFold(buffer=1, buffer_from="edge", **XY).split(UNIFORM))
    with pytest.raises(ValueError, match="Did you mean 'edge'"):
        SpatialBlockKFold(buffer_from="edges")


def unevenness(folds, strata):
    return (pd.crosstab(folds, strata, normalize="columns") - 1 / 3).abs().max().max()


@pytest.mark.parametrize("y", [COVER, EAST], ids=["classes", "amounts"])
@pytest.mark.parametrize(
    ("kind", "options", "limit"),
    [(SpatialBlockKFold, {"block_size": 100}, 0.02), (SpatialClusterKFold, {}, 0.2)],
)
@pytest.mark.filterwarnings("ignore:Fold . tests the class")
def test_stratified_folds_share_out_whole_blocks(kind, options, limit, y):
    cv, strata = kind(3, stratify=True, **options, **XY), pd.qcut(y, 5) if y is EAST else y
    folds, plain = labels(cv, UNIFORM, y), labels(kind(3, **options, **XY), UNIFORM, y)
    assert unevenness(folds, strata) < limit < unevenness(plain, strata)
    units = units_of(cv, UNIFORM, y, None, None)
    assert (
        len(set(zip(units, folds, strict=True))) == len(set(units)) == (100 if options else 12)
    )
    X = pd.DataFrame(UNIFORM).assign(cover=y)[::-1]
    assert (labels(kind(3, stratify="cover", **options, **XY), X)[::-1] == folds).all()


def test_strata():
    assert (
        strata_of(True, None, np.arange(10.0)).codes.tolist() == np.repeat(range(5), 2).tolist()
    )
    assert strata_of(True, None, [0] * 7 + [1, 2, 3]).codes.tolist() == [0] * 7 + [1, 2, 2]
    assert (
        strata_of(True, None, pl.Series(list(range(7)) * 5)).codes.tolist()
        == list(range(7)) * 5
    )
    assert strata_of(0, [["b"], ["a"]], None).codes.tolist() == [1, 0]
    for y, message in ((None, "needs y"), ([1, np.nan], "row 1"), (np.eye(2), "2 columns")):
        with pytest.raises(ValueError, match=message):
            strata_of(True, None, y)
    with pytest.raises(ValueError, match="stratify must be True"):
        SpatialBlockKFold(stratify=0.5)


@pytest.mark.parametrize("kind", [SpatialBlockKFold, SpatialClusterKFold, SpatialShuffleSplit])
def test_a_class_in_two_patches_cannot_be_stratified(kind):
    patches = np.repeat([[150.0, 150], [850, 850]], [8, 12], axis=0)
    X, y = np.r_[UNIFORM, patches], np.repeat(["absent", "present"], [900, 20])
    options = {} if kind is SpatialClusterKFold else {"block_size": 100}
    if kind is SpatialShuffleSplit:
        options["test_size"] = 0.1
    with pytest.warns(UserWarning, match="could not share out the class .*present.* its 20"):
        folds = list(kind(5, stratify=True, **options, **XY).split(X, y))
    assert min((y[test] == "present").sum() for _, test in folds) == 0


def test_stratify_takes_the_values_themselves():
    X, y = pd.DataFrame(UNIFORM), pd.Series(COVER)

    def folds(stratify, X, y=None):
        return labels(SpatialBlockKFold(3, block_size=100, stratify=stratify, **XY), X, y)

    for values in (COVER, list(COVER), y[::-1], pl.Series(list(COVER))):
        assert (folds(values, X) == folds(True, X, y)).all()
    assert (folds(y, X[200:]) == folds(True, X[200:], y[200:])).all()
    assert (folds(None, X) == folds(False, X)).all()
    with pytest.raises(ValueError, match="900 values, but X has 700"):
        folds(COVER, X[200:])
    by_values, by_switch = (
        spatial_train_test_split(X, y, block_size=100, stratify=each, **XY)[3]
        for each in (y, True)
    )
    assert by_values.equals(by_switch)


@pytest.mark.parametrize(("test_size", "rows"), [(0.25, 225), (600, 600)])
def test_shuffled_test_sets_are_whole_blocks_of_the_right_size(test_size, rows):
    cv = SpatialShuffleSplit(60, test_size=test_size, block_size=200, **XY)
    tested = np.array([np.isin(np.arange(900), test) for _, test in cv.split(UNIFORM)])
    assert tested.sum(axis=1) == pytest.approx(rows, abs=12)
    assert tested.mean(axis=0) == pytest.approx(rows / 900, abs=0.2)
    assert np.unique(tested, axis=1).shape == (60, 25)


def test_a_stratified_test_set_has_its_share_of_each_class():
    for seed in range(5):
        *_, test = spatial_train_test_split(
            UNIFORM, COVER, block_size=100, stratify=True, random_state=seed, **XY
        )
        shares = pd.Series(test).value_counts() / pd.Series(COVER).value_counts()
        assert shares.to_numpy() == pytest.approx(0.25, abs=0.025)


def test_test_sizes_that_cannot_be_met():
    with pytest.warns(UserWarning, match="asks for 5%"):
        spatial_train_test_split(UNIFORM, test_size=0.05, block_size=500, **XY)
    with pytest.raises(ValueError, match="none of the 900 rows"):
        spatial_train_test_split(UNIFORM, test_size=900, **XY)
    with pytest.raises(ValueError, match="one block"):
        spatial_train_test_split(UNIFORM, block_size=2_000, **XY)
    with pytest.raises(ValueError, match="below 1"):
        SpatialShuffleSplit(test_size=1.0)


def test_one_split_keeps_each_container(geo_field):
    X, y = geo_field
    options = {"block_size": 200, "buffer": 50}
    train, test = next(SpatialShuffleSplit(**options).split(X))
    others = y.to_xarray(), pl.from_pandas(y), list(y), sparse.coo_array(y.to_frame())
    parts = spatial_train_test_split(X, y, *others, **options)
    assert parts[0].equals(X.iloc[train])
    assert parts[1].crs == X.crs
    assert [type(part) for part in parts[2:10:2]] == [type(v) for v in (y, *others[:3])]
    for part in (*parts[3:10:2], parts[11].toarray()):
        assert np.ravel(part).tolist() == y.iloc[test].tolist()
    with pytest.raises(ValueError, match="one order"):
        spatial_train_test_split(X, y.sort_index())


def test_repeats_start_with_the_splitter_and_follow_its_seed():
    X, inner = UNIFORM[:60], SpatialBlockKFold(3, block_size=200, random_state=4, **XY)
    folds = listed(Repeated(inner, 3).split(X))
    assert folds[:3] == listed(inner.split(X)) != folds[3:6] != folds[6:]
    assert folds[:6] == listed(Repeated(inner, 2).split(X))
    assert inner.random_state == 4
    assert (
        folds[3:]
        != listed(Repeated(SpatialBlockKFold(3, block_size=200, **XY), 3).split(X))[3:]
    )
    outside, inside = Buffered(Repeated(inner, 3), 99), Repeated(Buffered(inner, 99), 3)
    for cv in (outside, inside):
        parts = [fold for one in repeats_of(cv) for fold in listed(one.split(X))]
        assert parts == listed(outside.split(X))
    assert listed(Repeated(3, 2).split(X))[:3] == listed(
        KFold(3, shuffle=True, random_state=0).split(X)
    )
    assert repeats_of(inner) == [inner]


def test_repeats_that_add_nothing():
    for cv in (KFold(), LeaveOneOut(), Buffered(KFold(), 1)):
        with pytest.raises(ValueError, match="no random folds"):
            Repeated(cv)
    with pytest.warns(UserWarning, match="All 3 repeats have the same folds"):
        list(Repeated(SpatialClusterKFold(2, coords=[0]), 3).split([[0], [1], [8], [9]]))


def test_a_wrapper_lends_its_splitters_domain_and_columns():
    X = pd.DataFrame({"x": [0, 1, 2, 3], "a": 0})
    cv = Repeated(KNNDMKFold(pd.DataFrame({"a": [0], "x": [9]}), 2, coords=["x"]), 1)
    assert fold_distances(cv, X).prediction.tolist() == [6]
    lent = KNNDMKFold(cv.cv.domain, 2)
    assert fold_distances(lent, X, coords=["x"]).prediction.tolist() == [6]


@pytest.mark.filterwarnings("ignore:.*block")
@pytest.mark.parametrize("share", [0.1, 0.25, 0.8])
def test_a_split_chooses_blocks_that_allow_its_share(field, share):
    X, y = field
    train, test, *_ = spatial_train_test_split(X, y, test_size=share, coords=["x", "y"])
    assert sorted([*train.index, *test.index]) == sorted(X.index)
    assert len(test) / len(X) == pytest.approx(share, abs=0.03)
