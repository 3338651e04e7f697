"""The contract: any estimator, any way of giving locations, any entry point.

Each is compared with a loop written by hand, over plain arrays. Every estimator meets
every way and every entry point; every pair of those two is met by many estimators.
"""

import functools
import pickle
import warnings

import numpy as np
import optuna
import pytest
import sklearn
from lightgbm import LGBMRegressor
from optuna_integration import OptunaSearchCV
from scipy import sparse
from sklearn import ensemble
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import RFE, RFECV, SelectFromModel, SequentialFeatureSelector
from sklearn.linear_model import LinearRegression, RANSACRegressor, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    RandomizedSearchCV,
    cross_val_predict,
    cross_val_score,
)
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import all_estimators, get_tags
from xgboost import XGBRegressor

from geot_sklearn import compare_models, make_ot_scorer, ot_error
from geot_sklearn.model_selection import (
    PooledSearchCV,
    SpatialBlockKFold,
    WithLocations,
    cross_val_ot,
)
from geot_sklearn.models import (
    ForestRegressor,
    GWRRegressor,
    LinearRegressor,
    SARRegressor,
    SLXRegressor,
)
from tests.places import AB, CV, FOLDS, IN_X, SPARSE, WAYS, XY, X, loop, y

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning",
    "ignore:Class .* is deprecated:FutureWarning",
    "ignore:`optuna.terminator`:FutureWarning",
    "ignore::optuna.exceptions.ExperimentalWarning",
)
optuna.logging.set_verbosity(optuna.logging.WARNING)


def by_cross_val_ot(model, data, coords, expected):
    found = cross_val_ot(model, data, y, coords=coords, cv=CV)
    shift = found.observed - y.to_numpy()  # of both sides, if a prediction is negative
    assert found.predicted - shift == pytest.approx(expected)


def by_compare_models(model, data, coords, expected):
    found = compare_models({"it": model}, data, y, coords=coords, cv=CV, random_state=0)
    assert found.predictions["it"].to_numpy() == pytest.approx(expected)


def by_pooled_search(model, data, coords, expected):
    search = PooledSearchCV(model, {}, coords=coords, cv=CV, refit=False).fit(data, y)
    assert search.best_score_ == pytest.approx(-ot_error(y, expected, X[XY]))


def routed(model, coords):
    """The wrapper, and what scikit-learn must route for locations that have no labels."""
    if isinstance(coords, np.ndarray):
        return WithLocations(model), {"geometry": coords}
    return WithLocations(model, coords), {}


def by_a_scorer(model, data, coords, expected):
    model, params = routed(model, coords)
    scorer = make_ot_scorer(None if params else coords)
    found = cross_val_score(
        model, data, y, cv=CV, scoring=scorer, params=params, error_score="raise"
    )
    errors = [ot_error(y.iloc[t], expected[t], X[XY].iloc[t]) for _, t in FOLDS]
    assert -found == pytest.approx(errors)


def by_a_pickle(model, data, coords, expected):
    (train, test), (model, params) = FOLDS[0], routed(model, coords)

    def rows(values, chosen):
        return values.iloc[chosen] if hasattr(values, "iloc") else values[chosen]

    model.fit(rows(data, train), y.iloc[train], **{k: v[train] for k, v in params.items()})
    model = pickle.loads(pickle.dumps(model))
    found = model.predict(rows(data, test), **{k: v[test] for k, v in params.items()})
    assert np.ravel(found) == pytest.approx(expected[test])


def with_routing(model, data, coords, expected):
    assert sklearn.get_config()["enable_metadata_routing"]
    by_cross_val_ot(model, data, coords, expected)


def routes(entry, coords):
    return entry is with_routing or (entry is by_a_scorer and isinstance(coords, np.ndarray))


ENTRIES = [
    by_cross_val_ot,
    by_compare_models,
    by_pooled_search,
    by_a_scorer,
    by_a_pickle,
    with_routing,
]


def check(model, by_hand, turn, reads_coordinates=True):
    """Give the locations in each way, each at another entry point."""

    @functools.cache
    def expected(in_X, routing):  # under routing, bagging draws rows instead of weights
        return by_hand(in_X)

    for number, (way, (data, coords)) in enumerate(WAYS.items()):
        entry = ENTRIES[(turn + number) % len(ENTRIES)]
        routing = routes(entry, coords)
        with sklearn.config_context(enable_metadata_routing=routing):
            try:
                entry(model, data, coords, expected(reads_coordinates and way in IN_X, routing))
            except Exception as error:
                error.add_note(f"{way}, {entry.__name__}")
                raise
    return expected(False, False)


def plain_regressors():
    """All that take a table and one target, made quick and repeatable."""
    quick = {
        "n_estimators": 3,
        "max_iter": 10,
        "max_trials": 5,
        "max_subpopulation": 20,
        "n_components": 1,
        "random_state": 0,
    }
    for _, kind in all_estimators("regressor"):
        try:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                model = kind()
        except TypeError:  # it needs an estimator, and comes below
            continue
        if kind.__name__ == "RegressorChain":  # whose estimator is optional in 1.7
            continue
        tags = get_tags(model)
        if tags.input_tags.two_d_array and tags.target_tags.single_output:
            settings = {name: quick[name] for name in quick.keys() & model.get_params().keys()}
            if kind.__name__ in ("LassoCV", "ElasticNetCV"):
                settings |= {"alphas": [0.1, 1.0], "cv": 2}
            if kind.__name__ == "RadiusNeighborsRegressor":
                settings["radius"] = 600
            if kind.__name__ == "OrthogonalMatchingPursuitCV":
                del settings["max_iter"]
            yield model.set_params(**settings)
    yield XGBRegressor(n_estimators=3, n_jobs=1)
    yield LGBMRegressor(n_estimators=3, min_child_samples=3, n_jobs=1, verbose=-1)


PLAIN = list(plain_regressors())


@pytest.mark.parametrize("turn", range(len(PLAIN)), ids=[type(m).__name__ for m in PLAIN])
def test_a_plain_regressor_gets_x_as_it_is_but_for_the_shapes(turn):
    model = PLAIN[turn]
    with warnings.catch_warnings():
        # What it says of these data is its own affair, and the same in any loop.
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.filterwarnings("ignore", ".*X does not have valid feature names.*LGBM")
        check(model, lambda in_X: loop(model, X if in_X else X[AB]), turn)
        if get_tags(model).input_tags.sparse:
            data = sparse.csr_matrix(SPARSE[0])  # LightGBM takes no other kind
            by_cross_val_ot(model, data, [0, 1], cross_val_predict(model, data, y, cv=CV))


def blocks(coords):
    return SpatialBlockKFold(2, block_size=350, coords=coords)


def searching(kind, model, coords, grid=None, **options):
    grid = {"neighbors": [2, 5]} if grid is None else grid
    return kind(model, grid, cv=blocks(coords), scoring=make_ot_scorer(coords), **options)


def scaled(model, coords, scaler=None):
    """By hand: transform the features, and pass the coordinates through to the front."""
    scaler = StandardScaler() if scaler is None else scaler
    if coords is not None:
        scaler = make_column_transformer(("passthrough", coords), remainder=scaler)
    return Pipeline([("scale", scaler), ("model", model)])


def plain(model, coords):
    """A model that is not spatial, and is kept from the coordinates wherever they are."""
    return make_pipeline(make_column_transformer(("passthrough", last_two)), model)


def last_two(table):
    names = getattr(table, "columns", None)
    return AB if names is not None else [table.shape[1] - 2, table.shape[1] - 1]


def slx(coords):
    return SLXRegressor(coords, neighbors=3)


def stack(model, coords, **options):
    members = [("model", model), ("ridge", plain(Ridge(), coords))]
    return ensemble.StackingRegressor(members, LinearRegression(), cv=blocks(coords), **options)


def logarithm(model):
    return TransformedTargetRegressor(model, func=np.log, inverse_func=np.exp)


def bag(model, **options):
    return ensemble.BaggingRegressor(model, n_estimators=2, random_state=0, **options)


HALVING = {"random_state": 0, "min_resources": 22, "max_resources": 22}
NEIGHBORS = {"neighbors": optuna.distributions.IntDistribution(2, 5)}

# Given the coordinate columns, each works in any loop. Given None, it has to be helped.
SPATIAL = {
    "LR": LinearRegressor,
    "SLX": slx,
    "SAR": lambda c: SARRegressor(c, neighbors=3),
    "GWR": lambda c: GWRRegressor(c, bandwidth=15),
    "forest": lambda c: ForestRegressor(c, n_estimators=2, random_state=0),
    "Pipeline": lambda c: make_pipeline(LinearRegressor(c)),
    "scaler, GWR": lambda c: scaled(GWRRegressor(c, bandwidth=15), c),
    "PCA, SLX": lambda c: scaled(slx(c), c, PCA(1)),
    "TransformedTargetRegressor": lambda c: logarithm(slx(c)),
    "VotingRegressor": lambda c: ensemble.VotingRegressor(
        [("slx", slx(c)), ("xgb", plain(XGBRegressor(n_estimators=2, n_jobs=1), c))]
    ),
    "StackingRegressor": lambda c: stack(slx(c), c),
    "BaggingRegressor": lambda c: bag(slx(c)),
    "bagged pipeline": lambda c: bag(scaled(slx(c), c, PCA(1)), max_samples=0.9),
    "AdaBoostRegressor": lambda c: ensemble.AdaBoostRegressor(
        slx(c), n_estimators=2, random_state=0
    ),
    "RANSACRegressor": lambda c: RANSACRegressor(
        slx(c), min_samples=0.9, max_trials=2, residual_threshold=3, random_state=0
    ),
    "GridSearchCV": lambda c: searching(GridSearchCV, slx(c), c),
    "by R²": lambda c: GridSearchCV(slx(c), {"neighbors": [2, 5]}, cv=2),
    "RandomizedSearchCV": lambda c: searching(
        RandomizedSearchCV, slx(c), c, n_iter=2, random_state=0
    ),
    "HalvingGridSearchCV": lambda c: searching(HalvingGridSearchCV, slx(c), c, **HALVING),
    "HalvingRandomSearchCV": lambda c: searching(
        HalvingRandomSearchCV, slx(c), c, n_candidates=2, **HALVING
    ),
    "OptunaSearchCV": lambda c: searching(
        OptunaSearchCV, slx(c), c, NEIGHBORS, n_trials=2, random_state=0
    ),
    "PooledSearchCV": lambda c: PooledSearchCV(
        slx(c), {"neighbors": [2, 5]}, coords=c, cv=blocks(c), reach="auto"
    ),
    "models in a grid": lambda c: searching(
        GridSearchCV, scaled(Ridge(), c), c, {"model": [slx(c), LinearRegressor(c)]}
    ),
    "a search after a scaler": lambda c: scaled(searching(GridSearchCV, slx(c), c), c),
    "five deep": lambda c: logarithm(
        stack(searching(GridSearchCV, scaled(bag(slx(c), bootstrap=False), c), c, {}), c)
    ),
}


@pytest.mark.parametrize("name", SPATIAL)
def test_the_locations_reach_every_spatial_part(name):
    make = SPATIAL[name]
    expected = check(make(None), lambda _: loop(make([0, 1])), list(SPATIAL).index(name), False)
    by_cross_val_ot(make([0, 1]), *WAYS["positions"], expected)


@pytest.mark.parametrize("entry", ENTRIES)
def test_every_way_at_every_entry_point(entry):
    expected = loop(SPATIAL["PCA, SLX"]([0, 1]))
    for data, coords in WAYS.values():
        with sklearn.config_context(enable_metadata_routing=routes(entry, coords)):
            entry(SPATIAL["PCA, SLX"](None), data, coords, expected)


@pytest.mark.parametrize("name", ["SLX", "BaggingRegressor", "GridSearchCV"])
def test_sparse_features(name):
    by_cross_val_ot(SPATIAL[name](None), *SPARSE, loop(SPATIAL[name]([0, 1])))


@pytest.mark.parametrize(
    "make",
    [
        lambda model: ensemble.GradientBoostingRegressor(
            init=model, n_estimators=2, random_state=0
        ),
        lambda model: ensemble.VotingRegressor([("slx", model), ("ridge", Ridge())]),
        lambda model: ensemble.StackingRegressor(
            [("slx", model)], Ridge(), cv=2, passthrough=True
        ),
    ],
    ids=["GradientBoostingRegressor", "vote", "passthrough"],
)
def test_the_plain_parts_beside_a_model_get_x_and_no_more(make):
    expected = loop(make(slx([0, 1])))
    for way in IN_X:
        found = cross_val_ot(make(slx(None)), WAYS[way][0], y, coords=WAYS[way][1], cv=CV)
        assert found.predicted == pytest.approx(expected, rel=1e-5)  # boosting rounds X


@pytest.mark.parametrize("kind", [MultiOutputRegressor, RegressorChain])
@pytest.mark.parametrize("way", ["names", "geometry", "table"])
def test_several_outputs(kind, way):
    data, coords = WAYS[way]
    Y, options = (
        np.column_stack([y, np.sqrt(y) + X.b]),
        {"cv": 2} if kind is RegressorChain else {},
    )
    expected = cross_val_predict(kind(slx([0, 1]), **options), X.to_numpy(), Y, cv=CV)
    found = cross_val_predict(WithLocations(kind(slx(None), **options), coords), data, Y, cv=CV)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    "selector",
    [
        RFE(LinearRegressor(), n_features_to_select=1),
        SelectFromModel(LinearRegressor(), max_features=1),
        SequentialFeatureSelector(slx(None), n_features_to_select=1, cv=2, scoring="r2"),
        SequentialFeatureSelector(slx(None), n_features_to_select=1, cv=blocks(None)),
    ],
    ids=lambda selector: type(selector).__name__,
)
def test_selectors_choose_among_the_features(selector):
    expected = loop(slx([0, 1]), X[[*XY, "a"]])  # to which the target owes most
    check(make_pipeline(selector, slx(None)), lambda _: expected, 0)


@pytest.mark.parametrize("way", ["names", "geometry", "table"])
def test_recursive_elimination_scores_a_model_at_its_own_places(way):
    data, coords = WAYS[way]
    selector = RFECV(LinearRegressor(), cv=blocks(None), scoring=make_ot_scorer())
    found = WithLocations(selector, coords).fit(data, y).cv_results_["mean_test_score"]
    options = {"cv": blocks(XY), "scoring": make_ot_scorer(XY)}
    expected = [
        cross_val_score(LinearRegressor(XY), X[XY + kept], y, **options).mean()
        for kept in (["a"], AB)
    ]
    assert found == pytest.approx(expected)


def test_bagging_draws_among_the_features():
    model = bag(make_pipeline(slx(None)), max_features=1, bootstrap=False)
    drawn = clone(model).set_params(estimator=Ridge()).fit(X[AB], y).estimators_features_
    expected = np.mean([loop(slx([0, 1]), X[[*XY, AB[one]]]) for (one,) in drawn], axis=0)
    check(model, lambda _: expected, 0)


def test_no_regression_meta_estimator_is_left_out():
    tested = {*SPATIAL, "MultiOutputRegressor", "RegressorChain", "GradientBoostingRegressor"}
    holders = {"estimator", "estimators", "regressor", "init"}
    for name, kind in all_estimators("regressor"):
        assert name in tested or not holders & set(kind._get_param_names()), name
    assert len(PLAIN) >= 45
