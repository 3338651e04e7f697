"""What every splitter promises, wherever on Earth the rows lie."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_score

from geot_sklearn.model_selection import (
    Buffered,
    KNNDMKFold,
    NNDMLeaveOneOut,
    Repeated,
    SpaceTimeSplit,
    SpatialBlockKFold,
    SpatialClusterKFold,
    SpatialShuffleSplit,
)
from tests.oracles import haversine

BUFFER, XY = 20_000, ["lon", "lat"]
SPLITTERS = {
    "blocks": lambda _, **k: SpatialBlockKFold(
        3, block_size=1e5, buffer=BUFFER, random_state=1, **k
    ),
    "hexagons": lambda _, **k: SpatialBlockKFold(3, shape="hexagon", buffer=BUFFER, **k),
    "clusters": lambda _, **k: SpatialClusterKFold(3, buffer=BUFFER, random_state=1, **k),
    "buffered": lambda _, **k: Buffered(KFold(3, shuffle=True, random_state=1), BUFFER, **k),
    "buffered loo": lambda _, **k: Buffered(LeaveOneOut(), BUFFER, **k),
    "buffered clusters": lambda _, **k: Buffered(SpatialClusterKFold(3, **k), BUFFER),
    "stratified blocks": lambda _, **k: SpatialBlockKFold(
        3, block_size=1e5, buffer=BUFFER, stratify=True, **k
    ),
    "stratified clusters": lambda _, **k: SpatialClusterKFold(3, stratify="t", **k),
    "shuffle": lambda _, **k: SpatialShuffleSplit(3, block_size=1e5, buffer=BUFFER, **k),
    "repeated": lambda _, **k: Repeated(SpatialBlockKFold(3, block_size=1e5, **k), 2),
    "nndm": lambda domain, **k: NNDMLeaveOneOut(domain, **k),
    "knndm": lambda domain, **k: KNNDMKFold(domain, 3, random_state=1, **k),
    "space-time": lambda _, **k: SpaceTimeSplit(
        2, time="t", unseen_locations=True, buffer=BUFFER, **k
    ),
}
pytestmark = [
    pytest.mark.parametrize("name", SPLITTERS),
    pytest.mark.filterwarnings("ignore:The target is autocorrelated"),
    pytest.mark.filterwarnings("ignore:buffer=20000 removed no training row"),
]


def make(place="date line"):
    rng = np.random.default_rng(0)
    low, high = {"date line": ([177, -3], [183, 3]), "pole": ([0, 87], [360, 90])}[place]
    lonlat = rng.uniform(low, high, (260, 2))
    lonlat[30:60] = lonlat[:30] + rng.uniform(-0.03, 0, (30, 2))
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    X = pd.DataFrame(lonlat[:60], rng.permutation(60) + 100, XY)
    X = X.assign(t=rng.integers(0, 6, 60), a=rng.normal(size=60))
    return X, X.a + rng.normal(size=60), lonlat[60:]


def listed(folds):
    return [(train.tolist(), test.tolist()) for train, test in folds]


@pytest.mark.parametrize("place", ["date line", "pole"])
def test_folds(name, place):
    X, y, domain = make(place)
    cv = SPLITTERS[name](domain, coords=XY, crs=4326)
    expected_count = cv.get_n_splits(X)
    folds = listed(cv.split(X, y))
    assert len(folds) == expected_count
    assert folds == listed(cv.split(X, y)) == listed(pickle.loads(pickle.dumps(cv)).split(X, y))
    tested = sorted(row for _, test in folds for row in test)
    if name == "space-time":
        assert tested == sorted(set(tested))
    elif name != "shuffle":
        assert tested == sorted(list(range(60)) * getattr(cv, "n_repeats", 1))
    distance = haversine(X[XY], X[XY])
    for train, test in folds:
        apart = distance[:, test].min(axis=1)
        assert apart[train].min() > getattr(cv, "buffer", 0)
        if hasattr(cv, "buffer") and name != "space-time":
            assert train == np.flatnonzero(apart > cv.buffer).tolist()
    shapes = geopandas.GeoDataFrame(
        X, geometry=geopandas.points_from_xy(X.lon, X.lat), crs=4326
    )
    assert listed(SPLITTERS[name](domain).split(shapes, y)) == folds


def test_v4_nested_in_parallel_and_routed(name):
    X, y, domain = make()
    features = X[["t", "a"]]
    outer = KFold(2, shuffle=True, random_state=0)
    options = {"scoring": "neg_mean_squared_error", "error_score": "raise"}
    cv = SPLITTERS[name](domain, coords=X[XY], crs=4326)
    expected = []
    for train, test in outer.split(X):
        inner = list(cv.split(X.iloc[train], y.iloc[train]))
        assert max(rows.max() for fold in inner for rows in fold) < 30
        search = GridSearchCV(Ridge(), {"alpha": [1, 30]}, cv=inner, **options)
        search.fit(features.iloc[train], y.iloc[train])
        expected.append(search.score(features.iloc[test], y.iloc[test]))
    nested = cross_val_score(
        search.set_params(cv=cv), features, y, cv=outer, n_jobs=2, **options
    )
    assert nested == pytest.approx(expected)
    with sklearn.config_context(enable_metadata_routing=True):
        search.set_params(cv=SPLITTERS[name](domain, crs=4326))
        params = {"geometry": X[XY].to_numpy()}
        routed = cross_val_score(search, features, y, cv=outer, params=params, **options)
    assert routed == pytest.approx(expected)
