import geopandas
import numpy as np
import pandas as pd
import pytest

from geot_sklearn.io import check_features


@pytest.fixture
def sample():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 3)), rng.permutation(60), ["a", "b", "c"])
    X["soil"] = rng.choice(["clay", "sand", None], 60)
    X["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 9, 60), "D")
    return X, pd.Series(X["a"] + rng.normal(size=60), name="yield")


def reasons(X, y=None):
    return check_features(X, y)["reason"].to_dict()


def test_ids_coordinates_and_empty_columns(sample):
    X, y = sample
    assert reasons(X, y) == {}
    X = X.assign(
        counter=range(1, 61),
        tract=[f"{k % 20:05}" for k in range(60)],
        owner=[f"owner {k}" for k in range(60)],
        lon=X["a"],
        note=X["b"].where(X["b"] > 1),
    )
    X = geopandas.GeoDataFrame(X, geometry=geopandas.points_from_xy(X["a"], X["b"]))
    expected = dict.fromkeys(["counter", "tract", "owner"], "id")
    assert reasons(X, y) == expected | {"lon": "coordinate", "note": "empty"}


def test_leaks_alone_and_as_a_sum(sample):
    X, y = sample
    leaky = X.assign(growth=np.exp(y), b=X["b"].mask(X["b"] > 1.5, np.inf))
    assert reasons(leaky) == {}
    assert reasons(leaky, y.sort_index().mask(y > 2)) == {"growth": "leak"}
    assert reasons(X, (X["a"] - 2 * X["c"]).to_numpy()) == {"a": "leak", "c": "leak"}
    assert reasons(X[["a", "b"]].to_numpy(), list(X["b"])) == {1: "leak"}
    assert reasons(X.assign(wet=y > 0), np.where(y > 0, "yes", "no")) == {"wet": "leak"}
    with pytest.raises(ValueError, match="one value for each row"):
        check_features(X, y[:5])
