"""Where new rows get their locations, and what is tried again after a failure."""

import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    PolynomialFeatures,
    PowerTransformer,
    StandardScaler,
)

from geot_sklearn.mapping import MapRegressor
from geot_sklearn.model_selection import (
    ForwardSelector,
    PooledSearchCV,
    SpatialBlockKFold,
    SpatialSearchCV,
    WithLocations,
    cross_val_ot,
)
from geot_sklearn.models import LinearRegressor, SARRegressor, SEMRegressor, SLXRegressor
from tests.places import AB, CV, FOLDS, SHAPES, XY, X, loop, y

pytestmark = pytest.mark.filterwarnings("ignore:.*end of its stable range")  # so few rows

F, P, Y = (each.reset_index(drop=True) for each in (X[AB], X[XY], y))
NEW, NEW_PLACES = (each[36:].reset_index(drop=True) for each in (F, P))
NEW_SHAPES = SHAPES[36:].reset_index(drop=True)
ENTRIES = {
    "WithLocations": WithLocations,
    "search": lambda model, coords=None: SpatialSearchCV(model, {}, coords=coords, cv=CV),
    "selector": lambda model, coords=None: ForwardSelector(model, coords=coords, cv=CV),
    "map": lambda model, coords=None: MapRegressor(model, coords=coords, cv=CV, level=0.5),
}
each_entry = pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)


def predictions(model, data=X, coords=XY, target=y, **options):
    return cross_val_ot(model, data, target, coords=coords, cv=CV, **options).predicted


@each_entry
@pytest.mark.parametrize("table", [P[:36], P[:36].to_numpy()], ids=["labelled", "array"])
def test_locations_of_the_call_win_over_those_kept(entry, table):
    expected = SEMRegressor(XY).fit(X[:36], y[:36]).predict(X[36:])
    model = entry(SEMRegressor(), table).fit(F[:36], Y[:36])
    assert model.predict(NEW, geometry=NEW_PLACES) == pytest.approx(expected)
    assert model.predict(NEW_SHAPES) == pytest.approx(expected)


@each_entry
def test_other_rows_with_the_labels_of_training_rows_are_warned_of(entry):
    model = entry(SEMRegressor(), P).fit(F[:36], Y[:36])
    with pytest.warns(UserWarning, match="labels .* of training rows, but other.*geometry="):
        model.predict(NEW)
    bare = SEMRegressor(XY).fit(X[:36], y[:36])
    assert model.predict(F[30:]) == pytest.approx(bare.predict(X[30:]))
    what_if = model.predict(F[:36].assign(a=0.0))
    assert what_if == pytest.approx(bare.predict(X[:36].assign(a=0.0)))


def test_as_many_other_rows_as_an_array_has_locations_are_warned_of():
    model = WithLocations(SEMRegressor(), P[:24].to_numpy()).fit(F[:24].to_numpy(), Y[:24])
    with pytest.warns(UserWarning, match="positions of training rows"):
        model.predict(F[24:].to_numpy())
    with pytest.raises(ValueError, match=r"24 locations, but X has 12 rows.*GeoDataFrame"):
        model.predict(NEW.to_numpy())


def test_a_table_that_overruled_the_geometry_in_fit_does_so_in_predict():
    moved = SHAPES.set_geometry(SHAPES.geometry.scale(3, 1, origin=(0, 0)))
    model = WithLocations(SEMRegressor(), X[XY]).fit(moved[:36], y[:36])
    expected = SEMRegressor(XY).fit(X[:36], y[:36]).predict(X[36:])
    assert model.predict(moved[36:]) == pytest.approx(expected)


def test_a_search_scores_new_rows_where_they_are():
    found = SpatialSearchCV(SEMRegressor(), {}, coords=P[:36], cv=CV, reach=300).fit(
        F[:36], Y[:36]
    )
    twin = SpatialSearchCV(SEMRegressor(), {}, coords=XY, cv=CV, reach=300).fit(X[:36], y[:36])
    expected = twin.score(X[36:], y[36:])
    assert found.score(NEW_SHAPES, y[36:].to_numpy()) == pytest.approx(expected)
    assert found.score(NEW, y[36:].to_numpy(), NEW_PLACES) == pytest.approx(expected)


@each_entry
def test_every_entry_point_takes_the_columns_that_a_part_names(entry):
    model = make_pipeline(StandardScaler(), SARRegressor(XY))
    expected = SARRegressor(XY).fit(X[:36], y[:36]).predict(X[36:])
    assert entry(model).fit(X[:36], y[:36]).predict(X[36:]) == pytest.approx(expected)
    assert predictions(model, coords=None) == pytest.approx(loop(SARRegressor([0, 1])))


@pytest.mark.parametrize("named", [None, XY])
def test_an_impossible_candidate_fails(named):
    model = make_pipeline(StandardScaler(), PCA(), SLXRegressor(named))
    search = SpatialSearchCV(model, {"pca__n_components": [2, 3, 4]}, coords=XY, cv=CV)
    with pytest.warns(FitFailedWarning, match="n_components=[34] must be"):
        search.fit(X, y)
    assert np.isnan(search.cv_results_["ot_error"]).tolist() == [False, True, True]


class FailsOnce(TransformerMixin, BaseEstimator):
    def __init__(self, errors):
        self.errors = errors

    def __sklearn_clone__(self):
        return FailsOnce(self.errors)

    def fit(self, X, y=None):
        if self.errors:
            raise self.errors.pop()
        return self

    def transform(self, X):
        return X


@pytest.mark.parametrize("error", [MemoryError(), ValueError("x is wrong"), KeyError("c")])
@pytest.mark.parametrize(
    ("data", "coords", "named"), [(X, XY, None), (X, XY, XY), (SHAPES, None, None)]
)
def test_no_other_failure_is_tried_again(error, data, coords, named):
    with pytest.raises(type(error)):
        predictions(make_pipeline(FailsOnce([error]), SLXRegressor(named)), data, coords)


def test_folds_that_would_test_different_models_are_refused():
    with pytest.raises(ValueError, match="in some folds only"):
        predictions(make_pipeline(FailsOnce([KeyError("x")]), SLXRegressor()))


@pytest.mark.parametrize(
    "east",
    [
        lambda table: table.x,
        lambda table: table["x"],
        lambda table: table[XY].iloc[:, 0],
        lambda table: table.eval("x"),
    ],
)
def test_a_step_that_names_a_missing_coordinate_gets_it_and_the_user_can_tell(east):
    step = FunctionTransformer(lambda table: table.assign(far=east(table) ** 2))
    model = WithLocations(make_pipeline(step, SLXRegressor()), XY).fit(X, y)
    assert model[-1].coef_ == pytest.approx(SLXRegressor(XY).fit(step.transform(X), y).coef_)
    assert model.routing_ == [
        "Pipeline: X with the coordinates that it asked for",
        "SLXRegressor: X, and the locations",
    ]


def test_a_step_that_asks_for_what_only_shapes_have_gets_them():
    step = FunctionTransformer(lambda table: table[AB].assign(east=table.centroid.x))
    expected = loop(Ridge(), X[[*AB, "x"]])
    assert predictions(make_pipeline(step, Ridge()), SHAPES, None) == pytest.approx(expected)


def test_a_step_may_get_the_geometry_while_the_coordinates_are_withheld():
    data = geopandas.GeoDataFrame(X, geometry=SHAPES.geometry)
    step = FunctionTransformer(lambda table: table.drop(columns="geometry"))
    model = make_pipeline(step, PCA(), SLXRegressor())
    assert predictions(model, data) == pytest.approx(loop(SLXRegressor([0, 1])))


def test_positions_behind_a_numeric_step_do_not_count_the_geometry():
    picks = make_column_transformer(("passthrough", [1, 2, -1]))
    model = make_pipeline(PolynomialFeatures(), picks, Ridge())
    assert predictions(model, SHAPES, None) == pytest.approx(loop(model, X[AB]))


def test_a_step_that_counts_on_the_coordinates_is_told_how_to_get_them():
    step = FunctionTransformer(lambda values: np.c_[values, values[:, 2] * values[:, 3]])
    with pytest.raises(IndexError) as caught:
        predictions(make_pipeline(step, SLXRegressor()), X.to_numpy(), [0, 1])
    assert "name them in the coords of the model" in caught.value.__notes__[0]
    advised = make_pipeline(step, SLXRegressor([0, 1]))
    assert predictions(advised, X.to_numpy(), [0, 1]) == pytest.approx(loop(advised))


def test_a_scaler_never_sees_the_coordinates_that_its_model_names():
    data = X.assign(x=-X.x, a=np.exp(X.a), b=np.exp(X.b))  # Box-Cox refuses negative values
    found = predictions(make_pipeline(PowerTransformer("box-cox"), SLXRegressor(XY)), data)
    step = make_column_transformer(
        ("passthrough", [0, 1]), remainder=PowerTransformer("box-cox")
    )
    assert found == pytest.approx(loop(make_pipeline(step, SLXRegressor([0, 1])), data))


@pytest.mark.parametrize("named", [None, XY])
def test_a_trend_of_the_coordinates_stays(named):
    trend = PolynomialFeatures(2, include_bias=False)
    step = make_column_transformer((trend, XY), remainder="passthrough")
    model = WithLocations(make_pipeline(step, LinearRegressor(named)), XY).fit(X, y)
    features = np.c_[trend.fit_transform(X[XY]), X[AB]]
    assert model[-1].coef_ == pytest.approx(LinearRegressor().fit(features, y).coef_)
    step = make_column_transformer((StandardScaler(), XY), remainder="passthrough")
    model = WithLocations(make_pipeline(step, LinearRegressor(named)), XY).fit(X, y)
    assert len(model[-1].coef_) == (2 if named else 4)


def test_a_context_that_is_not_transformed_as_x_is_refused():
    model = SLXRegressor(context=SHAPES)
    with pytest.raises(ValueError, match=r"its context is not. Transform X and the context"):
        predictions(make_pipeline(StandardScaler(), model), SHAPES, None)
    expected = loop(SLXRegressor([0, 1], context=X.to_numpy()))
    unchanged = make_pipeline(FunctionTransformer(), model)
    assert predictions(unchanged, SHAPES, None) == pytest.approx(expected)
    scaled = SHAPES.assign(a=SHAPES.a * 9)
    assert predictions(SLXRegressor(context=scaled), scaled, None) == pytest.approx(expected)
    by_hand = make_pipeline(
        FunctionTransformer(lambda table: table.assign(a=table.a * 9)),
        SLXRegressor(context=scaled),
    )
    assert predictions(by_hand, SHAPES, None) == pytest.approx(expected)


class Sorter(RegressorMixin, BaseEstimator):
    def __init__(self, estimator, step, sorts):
        self.estimator, self.step, self.sorts = estimator, step, sorts

    def fit(self, X, y):
        self.step_ = clone(self.step).fit(X)
        self.estimator_ = clone(self.estimator).fit(self.step_.transform(X), y)
        return self

    def predict(self, X):
        X = self.step_.transform(X)
        order = np.argsort(X[:, -1]) if self.sorts else np.arange(len(X))
        return self.estimator_.predict(X[order])[np.argsort(order)]


@pytest.mark.parametrize("step", [StandardScaler(), PCA()])
def test_rows_are_placed_by_their_order_only_if_it_is_kept(step):
    expected = loop(SLXRegressor([0, 1]))
    assert predictions(Sorter(SLXRegressor(), step, False), X[AB], X[XY]) == pytest.approx(
        expected
    )
    with pytest.raises(ValueError, match="Sorter passes on rows that cannot be traced"):
        predictions(Sorter(SLXRegressor(), step, True), X[AB], X[XY])
    keeps = make_column_transformer(("passthrough", [0, 1]), remainder=step)
    assert predictions(Sorter(SLXRegressor([0, 1]), keeps, True)) == pytest.approx(expected)


class ShufflesAndSplits(BaseEstimator):
    def __init__(self, cv):
        self.cv = cv

    def fit(self, X, y):
        order = np.argsort(X[:, 0])
        self.tested_ = [sorted(order[test]) for _, test in self.cv.split(X[order], y[order])]
        return self


def test_a_splitter_gets_the_places_of_rows_that_were_reordered():
    cv = SpatialBlockKFold(2, block_size=350, random_state=0)
    model = WithLocations(ShufflesAndSplits(cv), P.to_numpy()).fit(F.to_numpy(), Y.to_numpy())
    assert model.tested_ == [list(test) for _, test in cv.split(SHAPES)]


def capped(values):
    values = np.asarray(values)
    return values.clip(*np.sort(values)[[2, -3]])


def test_samplers_of_imbalanced_learn():
    imblearn = pytest.importorskip("imblearn")

    def piped(function, step=None):
        sampler = imblearn.FunctionSampler(func=function, validate=False)
        return imblearn.pipeline.make_pipeline(
            step or StandardScaler(), sampler, SEMRegressor()
        )

    def by_hand(rows, change):
        found = np.empty(len(y))
        for train, test in FOLDS:
            model = SEMRegressor(XY).fit(X.iloc[train[rows]], change(y.iloc[train])[rows])
            found[test] = model.predict(X.iloc[test])
        return found

    everything, thinned = slice(None), slice(3, None)
    found = predictions(piped(lambda X, y: (X, capped(y))))
    assert found == pytest.approx(by_hand(everything, capped))
    for step in (StandardScaler(), PCA()):
        found = predictions(piped(lambda X, y: (X[thinned], np.asarray(y)[thinned]), step))
        assert found == pytest.approx(by_hand(thinned, np.asarray))
    with pytest.raises(ValueError, match="Pipeline passes on rows that cannot be traced"):
        predictions(piped(lambda X, y: (X[thinned], capped(y)[thinned])))


@pytest.mark.parametrize("model", [Ridge(), SLXRegressor()], ids=["Ridge", "SLX"])
def test_labelled_weights_follow_their_labels_in_folds_and_refit(model):
    weights = y**4
    shuffled = {"sample_weight": weights.sort_index()}
    explicit = Ridge() if isinstance(model, Ridge) else SLXRegressor([0, 1])
    expected = loop(explicit, sample_weight=weights)
    assert predictions(model, params=shuffled) == pytest.approx(expected)
    found, plain = (
        PooledSearchCV(model, {}, coords=XY, cv=CV).fit(X, y, sample_weight=each)
        for each in (weights.sort_index(), weights.to_numpy())
    )
    assert found.best_score_ == pytest.approx(plain.best_score_)
    assert found.predict(X) == pytest.approx(plain.predict(X))


def test_labels_that_match_in_part_and_a_target_in_another_order_are_warned_of():
    weights = pd.Series(np.ones(48), X.index + 1)
    with pytest.warns(UserWarning, match="sample_weight has the labels .* by position"):
        WithLocations(Ridge()).fit(X, y, sample_weight=weights)
    with pytest.warns(UserWarning, match=r"another order.*y\.loc\[X\.index\]"):
        WithLocations(SLXRegressor(), XY).fit(X, y.sort_index())


def test_gwlearn_gets_the_same_from_columns_points_and_polygons():
    linear = pytest.importorskip("gwlearn.linear_model")
    model = linear.GWLinearRegression(bandwidth=12, keep_models=True, n_jobs=1)
    train, test = X.index[:14], X.index[14:16]
    squares = SHAPES.set_geometry(SHAPES.buffer(1, cap_style="square"))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        bare = clone(model).fit(X.loc[train, AB], y[train], SHAPES.geometry[train])
        expected = bare.predict(X.loc[test, AB], SHAPES.geometry[test]).to_numpy()
        for data, coords in ((X, XY), (squares, None)):
            fitted = WithLocations(model, coords).fit(data.loc[train], y[train])
            assert fitted.predict(data.loc[test]).to_numpy() == pytest.approx(expected)


def test_polygons_and_labels_reach_a_model_past_a_scaler():
    from libpysal.graph import Graph
    from shapely import box

    cells = [box(k % 8, k // 8, k % 8 + 1, k // 8 + 1) for k in range(48)]
    table = geopandas.GeoDataFrame(X, geometry=cells)
    graph = Graph.build_contiguity(table, rook=False)
    expected = (
        SLXRegressor(weights="queen")
        .fit(table.drop(columns=XY), y)
        .predict(table.drop(columns=XY))
    )
    for weights, named, data, coords in (
        ("queen", None, table, XY),
        ("queen", XY, table, XY),
        (graph, None, X, XY),
        (graph, None, X[AB], None),
    ):
        model = make_pipeline(StandardScaler(), SLXRegressor(named, weights=weights))
        assert WithLocations(model, coords).fit(data, y).predict(data) == pytest.approx(
            expected
        )


@pytest.mark.parametrize("table", ["no CRS", "another CRS", "no CRS, all rows"])
def test_new_shapes_win_over_a_table_of_the_same_places(table):
    located = SHAPES.set_crs(3857)
    train, new = located[:36], located[36:]
    expected = SEMRegressor().fit(train, y[:36]).predict(new)
    if table == "no CRS, all rows":
        model = WithLocations(SEMRegressor(), X[XY]).fit(X[AB][:36], y[:36])
    else:
        coords = X[XY][:36] if table == "no CRS" else train.geometry.to_crs(3395)
        model, new = (
            WithLocations(SEMRegressor(), coords).fit(train, y[:36]),
            new.reset_index(drop=True),
        )
    np.testing.assert_allclose(model.predict(new), expected, rtol=1e-4)


def test_a_periodic_column_does_not_prove_that_rows_are_the_training_rows():
    features = X[AB].assign(month=np.arange(48) % 6).reset_index(drop=True)
    table, target = X[XY][:36].reset_index(drop=True), y[:36].to_numpy()
    model = WithLocations(SEMRegressor(), table).fit(features[:36], target)
    with pytest.warns(UserWarning, match="but other features"):
        model.predict(features[36:].reset_index(drop=True))


def test_float32_coordinates_are_the_same_places():
    far = X.assign(x=X.x + 5e5, y=X.y + 5e6)
    model = SARRegressor(XY).fit(far, y)
    np.testing.assert_allclose(
        model.predict(far.astype("float32")), model.predict(far), rtol=1e-5
    )
