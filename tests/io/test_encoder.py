import datetime
import pickle

import geopandas
import lightgbm
import numpy as np
import pandas as pd
import polars
import pytest
import xgboost
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from geot_sklearn.io import FeatureEncoder
from geot_sklearn.models import LinearRegressor, SARRegressor

nan = np.nan


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "x": [0.0, 1, 2, 3],
            "soil": ["Sand", "clay", None, "sand "],
            "depth": [1, None, 10, 2],
            "day": pd.to_datetime(["1970-01-02", "1970-01-04", None, "1969-12-31"]),
            "wet": [True, False, True, True],
        },
        index=[7, 5, 3, 1],
    )


NAMES = ["x", "soil_missing", "soil_clay", "depth", "day", "wet"]
VALUES = [[0, 0, 0, 1, 1, 1], [1, 0, 1, 2, 3, 0], [2, 1, 0, 10, 1, 1], [3, 0, 0, 2, -1, 1]]


def test_scikit_learns_checks():
    estimator_checks.check_estimator(FeatureEncoder())
    for check in (
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_set_output_transform,
    ):
        check("FeatureEncoder", FeatureEncoder())


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X,
        lambda X: X.astype(object),
        lambda X: X.convert_dtypes(),
        lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
        lambda X: X.astype({"soil": "category"}),
        lambda X: X.assign(day=X.day.dt.strftime("%Y-%m-%d")),
        lambda X: X.assign(day=X.day.dt.date),
        lambda X: X.assign(day=X.day.dt.to_period("D")),
        lambda X: X.assign(day=X.day - pd.Timestamp(0)),
        lambda X: X.assign(day=X.day.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
        polars.from_pandas,
        lambda X: polars.from_pandas(X).cast({"soil": polars.Categorical, "day": polars.Date}),
    ],
)
def test_every_container_and_dtype(frame, convert):
    X = convert(frame)
    encoder = pickle.loads(pickle.dumps(FeatureEncoder().fit(X)))
    found = encoder.transform(X)
    assert (type(found), list(found.columns)) == (type(X), NAMES)
    assert found.to_numpy().tolist() == VALUES
    assert encoder.transform(X[2:3]).to_numpy().tolist() == VALUES[2:3]  # gaps alone
    assert encoder.sources_.tolist() == [0, 1, 1, 2, 3, 4]
    assert encoder.categories_ == {"soil": [None, "clay", "sand"]}


def test_arrays_and_lists(frame):
    for X in (frame.to_numpy(), frame.to_numpy().tolist()):
        assert FeatureEncoder().fit_transform(X).tolist() == VALUES


def test_locations_are_left_alone(frame):
    shapes = geopandas.points_from_xy(frame.x, frame.x, crs=2056)
    X = geopandas.GeoDataFrame(frame.assign(x=[0, nan, 2, 3], where=shapes), geometry="where")
    before = X.copy()
    found = FeatureEncoder(coords="x").fit_transform(X)
    assert (found.crs, found.geometry.name) == ("EPSG:2056", "where")
    assert found[["x", "where"]].equals(X[["x", "where"]])
    assert X.equals(before)
    with pytest.warns(UserWarning, match="gaps in 'x' are filled"):
        FeatureEncoder().fit_transform(X)


def test_options(frame):
    kept = FeatureEncoder(missing="keep", drop=None, ignore_case=False).fit_transform(frame)
    assert list(kept)[1:4] == ["soil_Sand", "soil_clay", "soil_sand"]
    np.testing.assert_array_equal(kept.iloc[1:3, 1:5], [[0, 1, 0, nan], [nan, nan, nan, 10]])


def test_unseen_categories_count_as_the_commonest():
    encoder = FeatureEncoder().fit(pd.DataFrame({"a": pd.Categorical([1, 2, 2, 3])}))
    with pytest.warns(
        UserWarning, match="'a' has categories that were not seen in training: '9'"
    ):
        found = encoder.transform(pd.DataFrame({"a": [3.0, 9.0, nan, 1.0]}))
    assert found.to_dict("list") == {"a_1": [0, 0, 0, 1], "a_3": [1, 0, 0, 0]}


def test_text_that_is_all_gaps_in_a_fold(frame):
    encoder = FeatureEncoder().fit(frame.iloc[[2]][["soil", "wet"]])
    with pytest.warns(UserWarning, match="'clay', 'sand'"):
        assert list(encoder.transform(frame[["soil", "wet"]])) == ["wet"]


def test_names_of_rows_are_left_out_unless_categorical():
    X = pd.DataFrame({"name": list("abcdefghijkl"), "v": range(12)})
    with pytest.warns(UserWarning, match="too many different values: 'name'"):
        assert list(FeatureEncoder().fit_transform(X)) == ["v"]
    assert FeatureEncoder().fit_transform(X.astype({"name": "category"})).shape == (12, 12)


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"missing": "raise"}, {}, r"\(NaN\) in the column 'soil', at row 3"),
        ({}, {"depth": [1, np.inf, 2, 3]}, "infinite value in the column 'depth', at row 5"),
        ({}, {"depth": "deep"}, "'depth' of X holds text, but held numbers"),
        ({}, {"depth": datetime.date(2024, 1, 1)}, "holds dates, but held numbers"),
        ({}, {"day": "2024-02-31"}, "'day' of X has a bad date"),
        ({"missing": "drop"}, {}, "missing='drop' is not known"),
        ({"coords": ["x", "y"]}, {}, "'y', which X lacks"),
    ],
)
def test_errors(frame, options, change, message):
    with pytest.raises(ValueError, match=message):
        FeatureEncoder(**options).fit(frame).transform(frame.assign(**change))


@pytest.mark.parametrize("model", [LinearRegressor(), SARRegressor()])
def test_before_a_spatial_model(geo_field, model):
    X, y = geo_field
    flag = (X.b > 1).astype(float)
    mixed = X.assign(b=flag.map({0: "low", 1: "high"}), a=X.a.mask(X.a > 2))
    plain = X.assign(b=flag, a=mixed.a.fillna(mixed.a.median()))
    found = make_pipeline(FeatureEncoder(), model).fit(mixed, y).predict(mixed)
    np.testing.assert_allclose(found, model.fit(plain, y).predict(plain))


def test_boosters_accept_the_names():
    X = pd.DataFrame({"sea": ["<1H", "[1H]", "a:b", "z", "z"], "sea_1h": 0.0})
    encoded = FeatureEncoder().fit_transform(X)
    assert list(encoded) == ["sea_1h.1", "sea_1h_", "sea_a_b", "sea_1h"]
    for model in (xgboost.XGBRegressor(n_jobs=1), lightgbm.LGBMRegressor(verbose=-1, n_jobs=1)):
        model.set_params(n_estimators=1).fit(encoded, np.ones(5))
        assert model.predict(encoded) == pytest.approx(1)
