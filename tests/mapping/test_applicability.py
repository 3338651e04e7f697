import pickle

import geopandas
import numpy as np
import pandas as pd
import polars
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.model_selection import GroupKFold, LeaveOneOut, PredefinedSplit, RepeatedKFold

from geot_sklearn.mapping import AreaOfApplicability
from geot_sklearn.model_selection import SpatialClusterKFold

TRAIN = pd.DataFrame(
    {"a": [0, 1, 2, 4, 7, 11, 16, 40], "b": [3, 1, 4, 1, 5, 9, 2, 6], "g": list("ppqqqrpr")}
)
NEW = pd.DataFrame({"a": [3, 3, 100], "b": [2, 2, 2], "g": ["q", "unseen", "p"]})
FOLDS = [1, 1, 2, 2, 3, 3, 4, 4]
CAST = [0.48855762, 0.48641711, 0.28331335, 0.48641711]
CAST += [0.28331335, 0.91038313, 0.74852133, 1.52567495]
FORMS = {
    "pandas": lambda table: table,
    "categories": lambda table: table.astype({"g": "category"}),
    "polars": polars.from_pandas,
    "lists": lambda table: table.to_numpy().tolist(),
    "shapes": lambda table: geopandas.GeoDataFrame(
        table, geometry=geopandas.points_from_xy(table.a, table.b)
    ),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("cv", [PredefinedSplit(FOLDS), FOLDS], ids=["splitter", "labels"])
def test_the_values_of_cast(form, cv):
    area = AreaOfApplicability(weights=[2, 1, 0.5], cv=cv).fit(form(TRAIN))
    area = pickle.loads(pickle.dumps(area))
    assert (area.unit_, area.threshold_) == pytest.approx((2.959327354, 1.319005205))
    assert area.training_dissimilarity_ == pytest.approx(CAST)
    assert area.dissimilarity(form(NEW)) == pytest.approx([0.13312718, 0.3525574, 3.14057358])
    assert area.density(form(NEW)).tolist() == [7, 7, 0]
    assert area.predict(form(NEW)).tolist() == [True, True, False]


def test_weights_and_columns_are_matched_by_name_and_negative_weights_are_0():
    weights = pd.Series({"g": 0.5, "noise": -3, "b": 1, "a": 2})
    area = AreaOfApplicability(weights=weights, cv=GroupKFold(4))
    area.fit(TRAIN.assign(noise=range(8)), groups=FOLDS)
    new = NEW[["g", "b", "a"]].assign(other="x", noise=1e9)
    assert area.dissimilarity(new) == pytest.approx([0.13312718, 0.3525574, 3.14057358])


@pytest.mark.parametrize("width", [3, 20])
@pytest.mark.parametrize("cv", [None, LeaveOneOut(), RepeatedKFold(n_splits=3, random_state=0)])
def test_against_all_pairs(width, cv):
    rng = np.random.default_rng(0)
    X, new = rng.normal(1e4, 2, (2, 60, width))
    X[5] = X[9]
    points, queries = ((each - X.mean(axis=0)) / X.std(axis=0, ddof=1) for each in (X, 1 * new))
    unit = pdist(points).mean()
    tested = [
        cdist(points[test], points[train]).min(axis=1) / unit
        for train, test in (cv or LeaveOneOut()).split(X)
    ]
    first, third, most = np.quantile(np.concatenate(tested), [0.25, 0.75, 1])
    threshold = min(third + 1.5 * (third - first), most)
    area = AreaOfApplicability(cv=cv).fit(X)
    assert area.threshold_ == pytest.approx(threshold)
    assert area.training_dissimilarity_.mean() == pytest.approx(np.concatenate(tested).mean())
    between = cdist(queries, points) / unit
    assert area.dissimilarity(new) == pytest.approx(between.min(axis=1))
    assert area.density(new).tolist() == (between < threshold).sum(axis=1).tolist()


def test_at_the_threshold_a_row_is_inside_but_counts_for_no_density():
    area = AreaOfApplicability().fit([[0.1], [0.2], [0.3], [0.4]])
    assert area.predict([[0.5], [0.0], [0.501]]).tolist() == [True, True, False]
    assert area.density([[0.5], [0.2], [0.25]]).tolist() == [0, 1, 2]


def test_the_unit_of_many_rows_is_sampled_whatever_their_order():
    X = np.random.default_rng(0).random((6000, 1))
    units = [AreaOfApplicability().fit(each).unit_ for each in (X, X[::-1])]
    exact = np.sort(X[:, 0]) @ (2 * np.arange(6000) - 5999) / (6000 * 5999 / 2) / X.std(ddof=1)
    assert units[0] == pytest.approx(units[1], rel=1e-12)
    assert units[0] == pytest.approx(exact, rel=2e-3)


def test_a_spatial_splitter_gets_the_locations_which_are_no_features(samples):
    X, _ = samples
    area = AreaOfApplicability(cv=SpatialClusterKFold(), coords=["x", "y"]).fit(X)
    folds = list(SpatialClusterKFold(coords=["x", "y"]).split(X))
    by_hand = AreaOfApplicability(cv=folds).fit(X[["height", "rain"]])
    assert area.threshold_ == by_hand.threshold_
    assert area.threshold_ > 2 * AreaOfApplicability(coords=["x", "y"]).fit(X).threshold_


def test_without_features_the_locations_are_measured():
    area = AreaOfApplicability(coords=[0, 1]).fit([[0, 0], [1, 0], [0, 1], [1, 1]])
    assert area.predict([[1.9, 1], [2.1, 1]]).tolist() == [True, False]


def test_gaps_dates_and_constant_columns():
    days = pd.date_range("2024-01-01", periods=4)
    X = pd.DataFrame({"day": days, "gappy": [0, np.nan, 2, 4], "same": 7.0})
    area = AreaOfApplicability().fit(X)
    new = pd.DataFrame(
        {"day": [days[1], days[1], pd.NaT, days[1]], "gappy": [np.nan, 2, 2, 2]}
    ).assign(same=[7, 7, 7, 8])
    np.testing.assert_array_equal(area.dissimilarity(new), [0, 0, np.nan, np.inf])
    assert area.predict(new).tolist() == [True, True, False, False]
    assert area.density(new)[2:].tolist() == [0, 0]


def test_a_raster_gives_a_raster(samples, raster):
    area = AreaOfApplicability(coords=["x", "y"]).fit(samples[0])
    cells = raster.to_dataframe()
    for method in (area.dissimilarity, area.density, area.predict):
        found = method(raster).to_series().loc[cells.index]
        np.testing.assert_array_equal(found, method(cells))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "2 values for the 3 features"),
        ({"weights": {"a": 1, "b": 1, "G": 1}}, "differ in 'g', 'G'"),
        ({"weights": [0, -1, 0]}, "no value above 0"),
        ({"cv": [1, 2]}, "2 fold labels for 8 rows"),
        ({"cv": [1] * 8}, "Fold 0 has no training rows"),
        ({"cv": [([0, 1, 2], [2, 3])]}, "both trains and tests on row 2"),
        ({"cv": iter([])}, "no folds"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        AreaOfApplicability(**options).fit(TRAIN)


def test_bad_rows():
    with pytest.raises(ValueError, match="nothing to measure"):
        AreaOfApplicability().fit([[1, 2], [1, 2]])
    area = AreaOfApplicability().fit(TRAIN)
    with pytest.raises(ValueError, match="lacks the features 'b'"):
        area.predict(NEW.drop(columns="b"))
    with pytest.raises(ValueError, match="'a' of X has inf at row 0"):
        area.predict(NEW.assign(a=np.inf))
    with pytest.raises(ValueError, match="X has 2 features, but 3"):
        area.predict([[1, 2]])
