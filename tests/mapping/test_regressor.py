import pickle

import geopandas
import numpy as np
import pandas as pd
import polars
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.bench_mapping import coverage
from geot_sklearn.io import FeatureEncoder
from geot_sklearn.mapping import AreaOfApplicability, MapRegressor
from geot_sklearn.model_selection import (
    Repeated,
    SpatialClusterKFold,
    SpatialShuffleSplit,
    cross_val_ot,
)
from geot_sklearn.models import GWRRegressor, SARRegressor
from tests.mapping.conftest import CRS

WHERE = {"coords": ["x", "y"], "crs": CRS}
COLUMNS = ["prediction", "lower", "upper", "dissimilarity", "inside"]


def with_shapes(X):
    points = geopandas.points_from_xy(X.x, X.y, crs=CRS)
    return geopandas.GeoDataFrame(X.drop(columns=["x", "y"]), geometry=points)


@pytest.fixture
def cells(raster):
    return raster.to_dataframe().reset_index().dropna()[["x", "y", "height", "rain"]]


@pytest.fixture
def fitted(samples):
    return MapRegressor(SARRegressor(), **WHERE, cv=SpatialClusterKFold(3)).fit(*samples)


def test_by_hand_few_rows_give_the_conformal_quantile():
    X, y = np.arange(19.0)[:, None], np.arange(1.0, 20)
    model = MapRegressor(DummyRegressor(strategy="constant", constant=0), cv=LeaveOneOut())
    found = model.fit(X, y).predict_map([[4.5], [19], [19.5]])
    assert found["upper"].tolist() == pytest.approx([18] * 3)  # the ⌈0.9 × 20⌉th error
    assert found["lower"].tolist() == pytest.approx([-18] * 3)
    assert found["inside"].tolist() == [True, True, False]
    with pytest.raises(ValueError, match="needs at least 24 tested rows"):
        model.set_params(level=0.96).fit(X, y)


def test_each_part_is_what_it_would_be_alone(samples, cells, fitted):
    X, y = samples
    cv, alone = SpatialClusterKFold(3, **WHERE), SARRegressor(**WHERE)
    area = AreaOfApplicability(cv=cv, coords=["x", "y"]).fit(X)
    found = pickle.loads(pickle.dumps(fitted)).predict_map(cells)
    assert list(found.columns) == COLUMNS
    assert found.index.equals(cells.index)
    expected = clone(alone).fit(X, y).predict(cells)
    for predicted in (
        found.prediction,
        fitted.predict(cells),
        fitted.estimator_.predict(cells),
    ):
        np.testing.assert_allclose(predicted, expected)
    np.testing.assert_allclose(found["dissimilarity"], area.dissimilarity(cells))
    apart = cdist(cells[["x", "y"]], X[["x", "y"]]).min(axis=1)
    tested = max(cdist(X.iloc[b, :2], X.iloc[a, :2]).min(axis=1).max() for a, b in cv.split(X))
    assert fitted.max_distance_ == pytest.approx(tested)
    assert found["inside"].tolist() == (area.predict(cells) & (apart <= tested)).tolist()
    assert 0 < found["inside"].mean() < 1
    known = fitted.calibration_
    np.testing.assert_allclose(known["prediction"], cross_val_predict(alone, X, y, cv=cv))
    inside = known[known["dissimilarity"] <= area.threshold_]
    half = np.interp(inside[fitted.widths_.index.name], fitted.widths_.index, fitted.widths_)
    covered = (inside["prediction"] - inside["observed"]).abs() <= half * (1 + 1e-12)
    assert covered.sum() == np.ceil(0.9 * (len(inside) + 1))


def test_intervals_widen_where_errors_grew():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.exponential(size=4000), "a": rng.random(4000)})
    y = rng.normal(0, 0.2 + X.x**2)  # noisier where samples are sparse on the map
    model = MapRegressor(DummyRegressor(), coords=["x"], cv=5, random_state=0)
    found = model.fit(X[:2000], y[:2000]).predict_map(X[2000:])
    width, near = found.upper - found.lower, X.x[2000:] < 0.5
    assert model.widths_.index.name == "distance"
    assert width[X.x[2000:] > 3].mean() > 1.5 * width[near].mean()
    assert (abs(y[2000:] - found.prediction) < width / 2).mean() == pytest.approx(
        0.9, abs=0.025
    )


def test_on_clustered_samples_matched_folds_keep_the_level_and_random_ones_test_little():
    found = pd.DataFrame([coverage("neighbours", seed, size=200) for seed in range(100, 106)])
    assert 0.85 <= found["kNNDM"].mean() <= 0.95
    assert found["kNNDM area"].mean() > 0.9
    assert found["random area"].mean() < 0.2


@pytest.mark.parametrize("trained", ["columns", "shapes", "array", "polars", "routed", "named"])
def test_every_way_to_give_rows_gives_one_map(trained, samples, cells, raster, fitted):
    (X, y), expected = samples, fitted.predict_map(cells)
    model = clone(fitted).set_params(chunk_size=30)
    if trained == "shapes":
        model.set_params(coords=None, crs=None).fit(with_shapes(X), y)
    elif trained == "array":
        model.set_params(coords=[0, 1]).fit(X.to_numpy(), y.to_numpy())
    elif trained == "routed":
        model.set_params(coords=None).fit(X[["height", "rain"]], y, geometry=X[["x", "y"]])
    elif trained == "named":
        model.set_params(estimator=SARRegressor(**WHERE), coords=None, crs=None).fit(X, y)
    else:
        model.fit(polars.from_pandas(X) if trained == "polars" else X, y.to_numpy())
    maps = [model.predict_map(raster).to_dataframe().reset_index().loc[cells.index]]
    if trained == "array":
        maps += [model.predict_map(cells.to_numpy())]
    else:
        maps += [
            model.predict_map(with_shapes(cells).to_crs(4326)),
            model.predict_map(
                cells[["rain", "height"]], cells[["x", "y"]].set_axis(["e", "n"], axis=1)
            )
            if trained != "shapes"
            else model.predict_map(cells, with_shapes(cells).geometry),
        ]
        assert maps[1].crs == 4326
    if trained in ("columns", "polars", "named"):
        maps += [model.predict_map(polars.from_pandas(cells.assign(more=1).iloc[:, ::-1]))]
    for found in maps:
        np.testing.assert_allclose(
            found[COLUMNS].to_numpy(float), expected.to_numpy(float), rtol=1e-6
        )


def test_new_rows_need_their_own_locations(samples):
    X, y = samples
    features = X[["height", "rain"]]
    model = MapRegressor(SARRegressor(), coords=X[["x", "y"]].to_numpy(), cv=2).fit(features, y)
    with pytest.raises(ValueError, match="The new rows have no locations"):
        model.predict(features[::-1])
    with pytest.raises(ValueError, match="only one set has a CRS"):
        model.predict(with_shapes(X))


def test_a_pipeline_with_text_and_gaps(samples, cells):
    X, y = samples
    X = X.assign(soil=np.where(X.index % 2, "clay", "sand"), rain=X.rain.mask(X.index < 12))
    pipeline = make_pipeline(FeatureEncoder(), StandardScaler(), GWRRegressor(bandwidth=40))
    model = MapRegressor(pipeline, **WHERE, cv=KFold(2)).fit(X, y)
    features = make_pipeline(FeatureEncoder(), StandardScaler()).fit_transform(X.iloc[:, 2:])
    table = np.column_stack([X[["x", "y"]], features])
    by_hand = GWRRegressor([0, 1], bandwidth=40).fit(table, y).predict(table)
    found = model.predict_map(X)
    np.testing.assert_allclose(found["prediction"], by_hand)
    assert (found["dissimilarity"] == 0).all()


def test_a_band_of_codes_is_read_as_the_training_categories(samples, raster):
    X, y = samples
    X = X.assign(cover=pd.Categorical(np.where(X.height > 1, 20, 10)))
    booster = HistGradientBoostingRegressor(max_iter=5)
    model = MapRegressor(
        booster, **WHERE, cv=2, weights={"height": 0, "rain": 0, "cover": 1}, random_state=0
    )
    cover = np.tile([10.0] * 5 + [20] * 5 + [15], (7, 1))
    found = model.fit(X, y).predict_map(raster.assign(cover=(("y", "x"), cover)))
    cells = np.column_stack([found.x, np.full(11, found.y[-1])])
    near = cdist(cells, X[["x", "y"]]).min(axis=1) <= model.max_distance_
    assert near[[0, 6]].all()
    assert found.inside.values[-1].tolist() == [*near[:10], False]
    familiar = found.dissimilarity.values[0] <= model.area_.threshold_
    assert familiar.tolist() == [True] * 10 + [False]


def test_importance_is_how_far_a_feature_moves_the_predictions():
    X = np.random.default_rng(0).normal(size=(3000, 3))
    model = MapRegressor(LinearRegression(), cv=2, weights="importance", random_state=0)
    weights = model.fit(X, X @ [3, -1, 0]).area_.weights_
    np.testing.assert_allclose(weights, np.sqrt(2) * np.array([3, 1, 0]), rtol=0.06, atol=1e-9)


@pytest.mark.parametrize(
    "cv", [Repeated(SpatialClusterKFold(3), 2), SpatialShuffleSplit(3, block_size=1500)]
)
def test_folds_that_test_a_row_twice_or_never(cv, samples):
    X, y = samples
    model = MapRegressor(LinearRegression(), **WHERE, cv=cv).fit(X, y)
    each = [
        pd.Series(LinearRegression().fit(X.iloc[a], y.iloc[a]).predict(X.iloc[b]), X.index[b])
        for a, b in cv.split(X, y, geometry=with_shapes(X).geometry)
    ]
    expected = pd.concat(each).groupby(level=0).mean().reindex(X.index)
    np.testing.assert_allclose(model.calibration_["prediction"], expected)


def test_it_nests_and_takes_sparse_rows_and_fit_parameters(samples):
    X, y = samples
    bare, model = SARRegressor(**WHERE), MapRegressor(SARRegressor(), cv=2)
    assert cross_val_ot(model, X, y, **WHERE, cv=KFold(2)).error == pytest.approx(
        cross_val_ot(bare, X, y, **WHERE, cv=KFold(2)).error
    )
    assert cross_val_score(model.set_params(**WHERE), X, y, cv=2) == pytest.approx(
        cross_val_score(bare, X, y, cv=2)
    )
    rows, weights = sparse.csr_array(X[["height", "rain"]]), np.arange(90.0)
    model = MapRegressor(LinearRegression(), cv=2).fit(rows, y, sample_weight=weights)
    np.testing.assert_allclose(
        model.predict_map(rows)["prediction"],
        LinearRegression().fit(rows, y, weights).predict(rows),
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 90}, "level=90 is not valid"),
        ({"weights": "importances"}, "Did you mean 'importance'"),
        ({"estimator": LogisticRegression()}, "must have the values 0 and 1"),
    ],
)
def test_bad_options(options, message, samples):
    with pytest.raises(ValueError, match=message):
        MapRegressor(LinearRegression()).set_params(**options).fit(*samples)


def test_trusted_map(run):
    checks = run("trusted_map")["checks"]
    assert 0.8 < checks.loc["kNNDM", "covered inside"] < 0.95
    assert checks.loc["random", "share inside"] < checks.loc["kNNDM", "share inside"] / 2
    assert (checks["covered outside"] < 0.6).all()
