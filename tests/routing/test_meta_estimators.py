"""Locations among other people's estimators: the cases that went wrong, and their kin."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from lightgbm import LGBMRegressor
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import ensemble
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import (
    TransformedTargetRegressor,
    make_column_selector,
    make_column_transformer,
)
from sklearn.decomposition import PCA
from sklearn.feature_selection import RFECV, SequentialFeatureSelector
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    PolynomialFeatures,
    RobustScaler,
    StandardScaler,
)
from sklearn.utils.fixes import parse_version
from xgboost import XGBRegressor

from geot_sklearn import compare_models, make_ot_scorer, ot_error
from geot_sklearn.io import FeatureEncoder
from geot_sklearn.model_selection import (
    ForwardSelector,
    PooledSearchCV,
    SpaceTimeSplit,
    SpatialBlockKFold,
    WithLocations,
    cross_val_ot,
)
from geot_sklearn.models import ForestRegressor, GWRRegressor, LinearRegressor, SLXRegressor
from tests.places import AB, CV, FOLDS, SHAPES, WAYS, XY, X, loop, y

RECIPE = r"WithLocations\(estimator, coords=\.\.\.\)"
SLX = loop(SLXRegressor([0, 1]))


def pooled(model, data=X, coords=XY, target=y, cv=CV, **options):
    coords = None if hasattr(data, "geometry") and coords is XY else coords
    return cross_val_ot(model, data, target, coords=coords, cv=cv, **options).predicted


def blocks(coords=None):
    return SpatialBlockKFold(3, block_size=350, coords=coords)


def test_a_search_that_names_its_own_coordinates():
    search = GridSearchCV(
        SLXRegressor(XY), {"neighbors": [2, 6]}, scoring=make_ot_scorer(XY), cv=blocks(XY)
    )
    assert pooled(search) == pytest.approx(cross_val_predict(search, X, y, cv=CV))


@pytest.mark.parametrize("routing", [False, True])
def test_ridge_cv_is_scored(routing):
    for model in (RidgeCV().fit(X, y), make_pipeline(RidgeCV()).fit(X, y)):
        with sklearn.config_context(enable_metadata_routing=routing):
            score = make_ot_scorer(XY)(model, X, y)
        assert score == pytest.approx(-ot_error(y, model.predict(X), X[XY]))


def columns(*branches, **options):
    return make_column_transformer(*branches, verbose_feature_names_out=False, **options)


SCALE = StandardScaler()
ROUND = {
    "a scaler": [SCALE],
    "pandas output": [StandardScaler().set_output(transform="pandas")],
    "two steps": [SimpleImputer(), SCALE],
    "a pipeline": [make_pipeline(columns((SCALE, [2, 3])))],
    "features by name": [columns((SCALE, AB), remainder="passthrough")],
    "features by position": [columns((SCALE, [2, 3]), remainder="passthrough")],
    "all by name": [columns((SCALE, ["a", "x", "y", "b"]))],
    "all by type": [columns((SCALE, make_column_selector(dtype_include="number")))],
    "a slice": [columns((SCALE, slice("x", "b")))],
    "a mask": [columns((SCALE, [False, True, True, True]))],
    "the remainder": [columns((SCALE, ["a"]), remainder=SCALE)],
    "positions, later": [SCALE, columns(("passthrough", [0, 1, 2, 3]))],
    "names, later": [FunctionTransformer(), columns((SCALE, XY + AB))],
    "an encoder": [FeatureEncoder(coords=[0, 1]), SCALE],
}


@pytest.mark.parametrize("coords", [None, [0, 1]])
@pytest.mark.parametrize("steps", ROUND.values(), ids=ROUND)
def test_features_are_transformed_and_locations_untouched(steps, coords):
    assert pooled(make_pipeline(*steps, SLXRegressor(coords))) == pytest.approx(SLX)


def with_distance(table):
    return table.assign(far=np.hypot(table.x, table.y))


def with_easting(table):
    return table.assign(east=table.geometry.x)


@pytest.mark.parametrize(
    ("data", "steps"),
    [
        (X, [columns((SCALE, AB), remainder="passthrough"), SLXRegressor([2, 3])]),
        (X, [FunctionTransformer(with_distance), SLXRegressor(XY)]),
        (X, [PolynomialFeatures(include_bias=False), LinearRegressor([0, 1])]),
        (
            X,
            [
                FunctionTransformer(lambda t: t.rename(columns=str.upper) * 2),
                SLXRegressor(["X", "Y"]),
            ],
        ),
        (SHAPES, [FunctionTransformer(with_easting), SLXRegressor()]),
        (SHAPES, [FunctionTransformer(with_easting), columns((SCALE, ["a", "east"])), Ridge()]),
        (SHAPES[["geometry", *AB]], [columns((SCALE, [1])), Ridge()]),
        (SHAPES[["geometry", *AB]], [FunctionTransformer(), columns((SCALE, [1])), Ridge()]),
    ],
)
def test_a_pipeline_that_minds_its_own_locations_runs_as_written(data, steps):
    for model in (make_pipeline(*steps), TransformedTargetRegressor(make_pipeline(*steps))):
        assert pooled(model, data) == pytest.approx(cross_val_predict(model, data, y, cv=CV))


def test_a_transformer_that_asks_for_the_locations_can_make_features_of_them():
    expected = loop(SLXRegressor([0, 1]), with_distance(X))
    model = make_pipeline(FunctionTransformer(with_distance), SCALE, SLXRegressor())
    assert pooled(model) == pytest.approx(expected)
    trend = columns((PolynomialFeatures(1, include_bias=False), XY), remainder="passthrough")
    assert pooled(make_pipeline(trend, LinearRegressor())) == pytest.approx(loop(Ridge(0)))


def test_a_feature_that_equals_a_coordinate_stays_a_feature():
    data = X.assign(east=X.x)[["east", *XY, *AB]]
    model = make_pipeline(SimpleImputer(), make_pipeline(SCALE, LinearRegressor()))
    assert pooled(model, data) == pytest.approx(loop(Ridge(0), X[["x", *AB]]))


def test_the_crs_reaches_a_nested_model():
    data = X.assign(x=X.x / 10, y=X.y / 20 + 30)
    expected = loop(GWRRegressor([0, 1], crs=4326, bandwidth=15), data)
    for coords in (None, XY):
        model = make_pipeline(SimpleImputer(), GWRRegressor(coords, bandwidth=15))
        assert pooled(model, data, crs=4326) == pytest.approx(expected)


def test_each_part_gets_what_it_can_use():
    booster = XGBRegressor(n_estimators=2, n_jobs=1)
    light = LGBMRegressor(n_estimators=2, min_child_samples=3, n_jobs=1, verbose=-1)
    logged = TransformedTargetRegressor(light, func=np.log, inverse_func=np.exp)
    reader = make_pipeline(FunctionTransformer(with_easting), Ridge())
    vote = ensemble.VotingRegressor([("xgb", booster), ("log", logged), ("reader", reader)])
    each = [
        loop(booster, X[AB]),
        cross_val_predict(logged, X[AB], y, cv=CV),
        loop(Ridge(), X[[*AB, "x"]]),
    ]
    assert pooled(vote, SHAPES) == pytest.approx(np.mean(each, axis=0))

    search = GridSearchCV(booster, {"max_depth": [1, 3]}, cv=blocks())
    expected = cross_val_predict(search.set_params(cv=blocks(X[XY])), X[AB], y, cv=CV)
    assert pooled(search.set_params(cv=blocks()), SHAPES) == pytest.approx(expected)


def test_a_stack_may_end_in_a_spatial_model():
    stack = ensemble.StackingRegressor([("ridge", Ridge())], SLXRegressor(), cv=2)
    train, test = FOLDS[0]
    first = cross_val_predict(Ridge(), X[AB].iloc[train], y.iloc[train], cv=2)
    then = Ridge().fit(X[AB].iloc[train], y.iloc[train]).predict(X[AB].iloc[test])
    final = SLXRegressor(XY).fit(X[XY].iloc[train].assign(p=first), y.iloc[train])
    expected = final.predict(X[XY].iloc[test].assign(p=then))
    assert pooled(stack, SHAPES)[test] == pytest.approx(expected)


def test_frozen_estimators_get_what_they_were_fitted_on():
    model, ridge = SLXRegressor().fit(SHAPES, y), Ridge().fit(X[AB], y)
    vote = ensemble.VotingRegressor(
        [("slx", FrozenEstimator(model)), ("ridge", FrozenEstimator(ridge))]
    )
    expected = (model.predict(SHAPES) + ridge.predict(X[AB])) / 2
    assert pooled(vote, SHAPES) == pytest.approx(expected)
    assert model.coords is None
    stack = ensemble.StackingRegressor(vote.estimators[:1], Ridge(), cv="prefit")
    assert pooled(stack, SHAPES) == pytest.approx(cross_val_predict(stack, SHAPES, y, cv=CV))


class Halves(RegressorMixin, BaseEstimator):
    """Somebody's own meta-estimator, which reads X, and reorders and splits the rows."""

    def __init__(self, estimator, jitter=0):
        self.estimator, self.jitter = estimator, jitter

    def fit(self, X, y):
        X, y = np.asarray(X)[::-1], np.asarray(y)[::-1]
        self.ridge_ = Ridge().fit(X, y)
        rest = y - self.ridge_.predict(X)
        self.estimator_ = clone(self.estimator).fit(X[2:] + self.jitter, rest[2:])
        return self

    def predict(self, X):
        halves = np.array_split(np.asarray(X), 2)
        return self.ridge_.predict(np.asarray(X)) + np.concatenate(
            [self.estimator_.predict(half) for half in halves]
        )


class Hoard(Halves):
    def fit(self, X, y):
        self.answer_ = clone(self.estimator).fit(X, y).predict
        return self

    def predict(self, X):
        return self.answer_(X)


def test_an_unknown_meta_estimator_is_served_or_refused():
    assert pooled(Halves(SLXRegressor())) == pytest.approx(loop(Halves(SLXRegressor([0, 1]))))
    with pytest.raises(ValueError, match="Halves passes on rows that cannot be traced"):
        pooled(Halves(LinearRegressor(), jitter=1))
    with pytest.raises(ValueError, match="cannot be traced"):  # rows repeat at other places
        pooled(Halves(SLXRegressor()), (X[AB] > 0) * 1.0, X[XY], y.round(-1))
    advised = Halves(SLXRegressor([0, 1]), jitter=1)
    assert pooled(advised) == pytest.approx(loop(advised))


def test_rows_that_are_alike_keep_their_own_places():
    data, target = X.assign(a=1.0 * (X.a > 0), b=0.0), y.round(-1)
    bag = ensemble.BaggingRegressor(make_pipeline(SLXRegressor()), 2, random_state=0)
    expected = loop(clone(bag).set_params(estimator__slxregressor__coords=[0, 1]), data, target)
    assert pooled(bag, data[AB], X[XY], target) == pytest.approx(expected)
    with pytest.raises(
        ValueError, match="BaggingRegressor passes on rows that cannot be traced"
    ):
        pooled(bag.set_params(max_features=1), data[AB], X[XY], target)


class PySALStyle(RegressorMixin, BaseEstimator):
    def fit(self, X, y, geometry):
        self.line_, self.n_features_in_ = np.polyfit(geometry.x, y, 1), np.shape(X)[1]
        return self

    def predict(self, X, geometry):
        assert np.shape(X)[1] == self.n_features_in_ == 2
        return np.polyval(self.line_, geometry.x)


def test_an_estimator_that_takes_geometry_gets_it_at_any_depth():
    search = GridSearchCV(make_pipeline(SCALE, PySALStyle()), {}, cv=2, error_score="raise")
    assert pooled(search, SHAPES) == pytest.approx(loop(Ridge(0), X[["x"]]))


def test_a_nested_splitter_and_scorer_read_the_callers_columns():
    data = X.assign(t=np.arange(48) % 4)
    options = {"cv": SpaceTimeSplit(2, time="t"), "scoring": make_ot_scorer(XY, by="t")}
    model = make_pipeline(PCA(), GridSearchCV(Ridge(0), {}, **options))
    expected = cross_val_score(Ridge(0), data, y, **options).mean()
    assert WithLocations(model).fit(data, y)[-1].best_score_ == pytest.approx(expected)


def test_a_custom_scorer_sees_no_row_numbers():
    def widths(estimator, X, y):
        return float(X.shape[1] + len(estimator.predict(X)))

    search = GridSearchCV(
        SLXRegressor(), {}, cv=2, scoring={"it": widths, "r2": "r2"}, refit="it"
    )
    assert WithLocations(search, XY).fit(X, y).best_score_ == 4 + 24


def test_parts_that_a_meta_estimator_puts_away_are_found_or_refused():
    def calibrated(coords):
        selector = ForwardSelector(
            LogisticRegression(solver="newton-cholesky"),
            coords=coords,
            cv=blocks(),
            min_features=1,
        )
        return CalibratedClassifierCV(selector, cv=2, ensemble=False)

    wet, options = y > 20, {"cv": CV, "method": "predict_proba"}
    expected = cross_val_predict(calibrated(None), SHAPES.drop(columns="b"), wet, **options)
    found = pooled(calibrated(None), X[["a"]], X[XY], wet, response_method="predict_proba")
    assert found == pytest.approx(expected[:, 1])
    assert pooled(Hoard(SLXRegressor())) == pytest.approx(SLX)  # X holds the coordinates
    with pytest.raises(ValueError, match="Hoard passes on rows that cannot be traced"):
        pooled(Hoard(LinearRegressor()), X[AB], X[XY])


def test_whatever_cross_val_predict_takes():
    booster = XGBRegressor(n_estimators=3, n_jobs=1)
    params = {"eval_set": [(X[:5], y[:5])], "verbose": False, "sample_weight": list(y**4)}
    expected = cross_val_predict(booster, X, y, cv=CV, params=params)
    assert pooled(booster, params=params) == pytest.approx(expected)

    near, apart = KNeighborsRegressor(3, metric="precomputed"), cdist(X[AB], X[AB])
    expected = loop(KNeighborsRegressor(3), X[AB])
    for matrix in (apart, pd.DataFrame(apart, X.index)):
        assert pooled(near, matrix, X[XY]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="square"):
        pooled(near, apart[:, :-1], X[XY])

    masks = [[np.isin(np.arange(48), rows) for rows in fold] for fold in FOLDS]
    assert pooled(SLXRegressor(), cv=masks) == pytest.approx(SLX)
    assert pooled(SLXRegressor(), X.to_numpy().tolist(), [0, 1], list(y)) == pytest.approx(SLX)
    assert pooled(SLXRegressor(), sparse.coo_array(X.to_numpy()), [0, 1]) == pytest.approx(SLX)


def test_routed_parameters_reach_a_wrapped_model():
    groups, weights = np.arange(48) % 3, (y**4).to_numpy()
    folds = list(GroupKFold(3).split(X, groups=groups))
    expected = loop(Ridge(), X[AB], folds=folds, sample_weight=weights)
    with sklearn.config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight="people")
        params = {"people": weights, "groups": groups}
        for model in (ridge, make_pipeline(ridge), WithLocations(ridge)):
            found = pooled(model, SHAPES, cv=GroupKFold(3), params=params)
            assert found == pytest.approx(expected)
        found = cross_val_predict(
            WithLocations(ridge), SHAPES, y, cv=GroupKFold(3), params=params
        )
    assert found == pytest.approx(expected)


def test_probabilities_and_weights():
    classes, weights = np.where(y > 20, "wet", "dry"), y.to_numpy()
    expected = loop(
        LogisticRegression(solver="newton-cholesky"), X[AB], classes, method="predict_proba"
    )
    options = {"cv": CV, "response_method": "predict_proba", "sample_weight": y.sort_index()}
    found = cross_val_ot(
        LogisticRegression(solver="newton-cholesky"), SHAPES, classes, **options
    )
    assert found.error == pytest.approx(ot_error(weights * (y > 20), weights * expected, X[XY]))
    with pytest.warns(UserWarning, match="hard labels.*response_method='predict_proba'"):
        cross_val_ot(LogisticRegression(solver="newton-cholesky"), SHAPES, y > 20, cv=CV)
    with pytest.raises(ValueError, match="two classes in y, but it has 48"):
        cross_val_ot(LogisticRegression(solver="newton-cholesky"), SHAPES, y, **options)


@pytest.mark.parametrize("kind", [RidgeCV, LassoCV])
@pytest.mark.parametrize("labels", [X.index, X.index - 100])
def test_estimators_that_drop_names_and_labels(kind, labels):
    def tuned(coords):
        how = {"scoring": make_ot_scorer(coords)} if kind is RidgeCV else {"cv": blocks(coords)}
        return kind(alphas=[0.01, 3], **how)

    def outcome(model):
        return model.best_score_ if kind is RidgeCV else model.mse_path_

    data, target = X.set_axis(labels), y.set_axis(labels)
    expected = outcome(tuned(X[XY].to_numpy()).fit(data, target))
    table = data[XY].sort_index()
    with pytest.warns(UserWarning, match=f"Within {kind.__name__} the rows have no.*{RECIPE}"):
        tuned(table).fit(data, target)
    with pytest.raises(
        (ValueError, UserWarning), match=f"(dropped them|predictions).*{RECIPE}"
    ):
        tuned(XY).fit(data, target)
    for own, given in ((table, None), (XY, None), (None, XY), (None, table)):
        assert outcome(WithLocations(tuned(own), given).fit(data, target)) == pytest.approx(
            expected
        )


def test_a_sequential_selector():
    data = X[AB + XY].to_numpy()

    def selector(scoring):
        return SequentialFeatureSelector(
            Ridge(), n_features_to_select=3, scoring=scoring, cv=CV, direction="backward"
        )

    with pytest.warns(UserWarning, match=f"Selector has replaced X.*{RECIPE}"):
        selector(make_ot_scorer([-2, -1])).fit(data, y)
    counts = y.round()  # which repeat, so that only the folds tell the rows
    scores = [
        cross_val_score(
            Ridge(), X[AB + XY].drop(columns=name), counts, cv=CV, scoring=make_ot_scorer(X[XY])
        ).mean()
        for name in AB + XY
    ]
    found = WithLocations(selector(make_ot_scorer([-2, -1])), [2, 3]).fit(
        data, counts.to_numpy()
    )
    assert found.get_support().tolist() == (np.arange(4) != np.argmax(scores)).tolist()
    assert found.transform(data).shape == (48, 3)


def test_ridge_cv_with_two_targets():
    Y = np.column_stack([y, y + X.b])
    model = RidgeCV(alphas=[5.0], scoring=make_ot_scorer([0, 1]))
    with pytest.warns(
        UserWarning, match=f"RidgeCV has replaced X by its predictions.*{RECIPE}"
    ):
        clone(model).fit(X.to_numpy(), Y)
    left_out = cross_val_predict(Ridge(5.0), X, Y, cv=48)
    errors = [ot_error(Y[:, k], left_out[:, k], X[XY].to_numpy()) for k in range(2)]
    found = WithLocations(model, [0, 1]).fit(X.to_numpy(), Y)
    assert found.best_score_ == pytest.approx(-np.mean(errors))


def test_early_stopping():
    options = {"max_iter": 2, "min_samples_leaf": 3, "early_stopping": True, "random_state": 0}
    model = ensemble.HistGradientBoostingRegressor(scoring=make_ot_scorer([0, 1]), **options)
    with pytest.warns(UserWarning, match=f"has binned X.*{RECIPE}"):
        clone(model).fit(X.to_numpy(), y)

    def by_hand(estimator, binned, seen):
        rows = [y.tolist().index(value) for value in seen]
        return -ot_error(seen, estimator.predict(binned), X[XY].to_numpy()[rows])

    expected = clone(model).set_params(scoring=by_hand).fit(X.to_numpy(), y).validation_score_
    found = WithLocations(model, [0, 1]).fit(X.to_numpy(), y)
    assert found.validation_score_ == pytest.approx(expected)
    with pytest.raises(ValueError, match="cannot be traced"):
        WithLocations(model, [0, 1]).fit(X.to_numpy(), y.round(-1))


def test_fixed_locations_in_recursive_elimination():
    scorer = make_ot_scorer(X[XY].sort_index())
    bare = RFECV(Ridge(), cv=CV, scoring=scorer)
    expected = cross_val_score(Ridge(), X[AB], y, cv=CV, scoring=scorer).mean()
    if parse_version(sklearn.__version__).release < (1, 10):  # which drops the index
        with pytest.raises(ValueError, match=f"48 locations, but X has 24 rows.*{RECIPE}"):
            bare.fit(X[AB], y)
    else:
        assert bare.fit(X[AB], y).cv_results_["mean_test_score"][-1] == pytest.approx(expected)
    found = WithLocations(bare).fit(X[AB], y)
    assert found.cv_results_["mean_test_score"][-1] == pytest.approx(expected)


def test_polars_with_latitude_first():
    data = WAYS["polars"][0].rename({"x": "lat", "y": "lon"}) / 20
    where = {"coords": ["lat", "lon"], "crs": 4326}
    for call in (
        lambda: cross_val_ot(Ridge(), data, y, **where),
        lambda: SLXRegressor(**where).fit(data, y),
        lambda: list(SpatialBlockKFold(**where).split(data)),
    ):
        with pytest.raises(ValueError, match="look swapped"):
            call()


@pytest.mark.parametrize("scaler", [StandardScaler(), MinMaxScaler(), RobustScaler()])
def test_scaled_coordinates_are_warned_of(scaler):
    scaled = pd.DataFrame(scaler.fit_transform(X), X.index, X.columns)
    with pytest.warns(UserWarning, match=f"look scaled.*{RECIPE}"):
        SLXRegressor(XY).fit(scaled, y)
    with pytest.warns(UserWarning, match="look scaled"):
        make_pipeline(columns((scaler, XY + AB)), SLXRegressor([0, 1])).fit(X, y)
    with pytest.warns(UserWarning, match="look scaled"):
        list(SpatialBlockKFold(2, block_size=0.3, coords=XY).split(scaled))
    pipeline = make_pipeline(scaler, SLXRegressor([0, 1]))
    with pytest.warns(UserWarning, match=f"{type(scaler).__name__} has scaled.*{RECIPE}"):
        pipeline.fit(X, y)
    assert cross_val_predict(WithLocations(pipeline, XY), X, y, cv=CV) == pytest.approx(SLX)


def test_what_is_and_is_not_evidence():
    z = (X - X.mean()) / X.std()
    with pytest.warns(UserWarning, match="like z-scores, not like places in WGS 84 / UTM"):
        SLXRegressor(XY, crs=32632).fit(z[:40], y[:40])
    with pytest.warns(UserWarning, match="BaggingRegressor has replaced X"):
        ensemble.BaggingRegressor(SLXRegressor([0, 1]), 1, max_features=3).fit(X, y)
    lattice = np.indices((6, 8)).reshape(2, -1).T / [5, 7]
    for coords in (lattice, X[XY].to_numpy() / 1000, X[AB].to_numpy()):
        model = SLXRegressor(XY).fit(X.assign(x=coords[:, 0], y=coords[:, 1]), y)
        assert model.n_features_in_ == 4


def test_gaps_and_text_are_named_once():
    data = X.assign(b=X.b.mask(X.index == 117), soil=np.where(X.a > 0, "clay", "sand"))
    models = {
        "slx": SLXRegressor(),
        "ridge": Ridge(),
        "piped": make_pipeline(SCALE, LinearRegressor()),
    }
    gap = "column 'b' at row 117"
    with pytest.raises(ValueError, match=gap) as caught:
        compare_models(models, data[XY + AB], y, coords=XY, cv=CV)
    assert str(caught.value).count(gap) == 1
    forest = ensemble.HistGradientBoostingRegressor(max_iter=1)
    with pytest.warns(match=gap) as heard:
        compare_models(models | {"hgb": forest}, data[XY + AB], y, coords=XY, cv=CV)
    assert len(heard) == 1
    with pytest.raises(ValueError, match=gap) as caught:
        PooledSearchCV(Ridge(), {"alpha": [1, 2]}, coords=XY, cv=CV).fit(data[XY + AB], y)
    assert str(caught.value).count(gap) == 1
    with pytest.raises(ValueError, match=gap):
        SLXRegressor(XY).fit(data[XY + AB], y)
    row = X.index.get_loc(117)
    with pytest.raises(ValueError, match=f"column 3 at row {row}"):
        pooled(Ridge(), sparse.csr_array(data[XY + AB].to_numpy()), [0, 1])
    for model in (SLXRegressor(), XGBRegressor()):
        with pytest.raises(
            ValueError, match=r"text in the column 'soil'.*FeatureEncoder\(\), model"
        ):
            pooled(model, data)

    by_hand = data.assign(soil=1.0 * (X.a > 0))
    expected = loop(
        make_pipeline(SimpleImputer(strategy="median"), SLXRegressor([0, 1])), by_hand
    )
    assert pooled(make_pipeline(FeatureEncoder(), SLXRegressor()), data) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_within_workers(backend):
    def model(coords):
        bag = ensemble.BaggingRegressor(
            SLXRegressor(coords, neighbors=2), 2, random_state=0, n_jobs=2
        )
        return GridSearchCV(
            bag, {}, cv=blocks(coords), scoring=make_ot_scorer(coords), n_jobs=2
        )

    with joblib.parallel_config(backend="sequential"):
        expected = loop(model([0, 1]))
    with joblib.parallel_config(backend=backend):
        assert pooled(model(None), SHAPES, n_jobs=2) == pytest.approx(expected)
        train, test = FOLDS[0]
        fitted = WithLocations(model(None)).fit(SHAPES.iloc[train], y.iloc[train])
        assert fitted.predict(SHAPES.iloc[test]) == pytest.approx(expected[test])


def test_a_wrapped_transformer_in_a_pipeline():
    selector = SequentialFeatureSelector(Ridge(), n_features_to_select=1, cv=blocks())
    model = make_pipeline(WithLocations(selector), Ridge()).set_output(transform="pandas")
    assert model.fit(SHAPES, y)[-1].feature_names_in_.tolist() == ["a"]
    assert model.predict(SHAPES) == pytest.approx(Ridge().fit(X[["a"]], y).predict(X[["a"]]))


def test_a_fitted_wrapper_is_whole_and_keeps_no_rows():
    pipeline = make_pipeline(StandardScaler(), LinearRegressor())
    before = joblib.hash(pipeline)
    model = WithLocations(pipeline, XY).fit(X, y)
    assert joblib.hash(pipeline) == before
    assert model.feature_names_in_.tolist() == XY + AB
    assert model.named_steps["linearregressor"].coef_ == pytest.approx(
        Ridge(0).fit(X[AB], y).coef_ * X[AB].std(ddof=0)
    )
    assert X.a.to_numpy()[:2].tobytes() not in pickle.dumps(model)
    assert model.score(X, y) == pytest.approx(Ridge(0).fit(X[AB], y).score(X[AB], y))
    assert not hasattr(model, "predict_proba")
    with pytest.raises(ValueError, match="same order"):
        model.predict(X[AB + XY])

    model = WithLocations(make_pipeline(SCALE, ForestRegressor(n_estimators=2)), XY).fit(X, y)
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(model.predict, (X[row : row + 3] for row in range(0, 48, 3))))
    assert np.concatenate(found) == pytest.approx(model.predict(X))
