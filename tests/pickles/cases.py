"""Public objects that users store, and what each must still answer once it is loaded.

``python cases.py FILE``, run with a release on the path, stores that release's objects.
"""

import lzma
import pickle
import sys
import warnings

import geopandas
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import geot_sklearn as gs
from geot_sklearn import costs, models
from geot_sklearn import model_selection as ms

_rng = np.random.RandomState(0)
X = pd.DataFrame(_rng.uniform(0, 1000, (60, 2)), _rng.permutation(60) + 100, ["x", "y"])
X[["a", "b"]] = _rng.normal(size=(60, 2))
y = 20 + 2 * X.a - X.b + 3 * np.sin(X.x / 200) + _rng.normal(0, 0.5, 60)
GUESS, XY = y + _rng.normal(0.2, 1, 60), X[["x", "y"]]
NEW = X.iloc[:9] + 0.5
TIMED = X.assign(step=np.arange(60) % 6)
GEO = geopandas.GeoDataFrame(
    X[["a", "b"]], geometry=geopandas.points_from_xy(X.x + 5e5, X.y + 5e6, crs=32632)
)
MATRIX = pd.DataFrame(np.hypot(*(XY.values[:, None] - XY.values).T), X.index, X.index)
WHERE = {"coords": ["x", "y"]}
# Warnings that the cases earn, and that say nothing of what was stored.
ADVICE = ["Pooling", "buffer=40 removed no training row"]
STREETS = [("a", "b", 3), ("b", "c", 4)]
SOILS = pd.DataFrame({"soil": ["clay", "sand", "Clay"], "depth": [1.0, None, 4.0]})


def of_transport(result):
    return [
        result.error,
        result.transport_cost,
        result.lower_bound,
        result.imbalance,
        result.penalty,
        result.observed,
        result.predicted,
        result.unmatched,
        result.plan.toarray(),
        result.error_at("low"),
        result.flows()["cost"],
        result.contributions(),
    ]


def of_paired(result):
    return [*of_transport(result), result.error_at(np.linspace(1, 90, len(result.observed)))]


def of_model(model):
    return [model.predict(NEW), clone(model).fit(X, y).predict(NEW)]


def of_search(search):
    return [*of_model(search), search.best_score_, search.cv_results_["mean_test_score"]]


def of_splitter(cv):
    return [np.concatenate([[*train, -1, *test] for train, test in cv.split(TIMED, y)])]


def of_scorer(scorer):
    return [scorer(Ridge().fit(X, y), X, y)]


def of_cost(cost):
    return [gs.ot_error(y, GUESS, XY, cost=cost)]


def of_network(cost):
    return [cost.matrix(), gs.ot_error([1, 0, 0], [0, 0, 2], cost=cost.matrix())]


def of_comparison(comparison):
    first = next(iter(comparison.transports))
    return [
        comparison.table[["rmse", "r2", "bias", "moran_i", "ot_low", "ot_max"]],
        comparison.scores["ot_max"],
        comparison.spread["rmse"],
        comparison.wins["rmse"],
        comparison.predictions,
        comparison.observed,
        comparison.error_at(7),
        comparison.penalty_ranges(),
        list(comparison.table.index).index(comparison.best("ot_low")),
        comparison.hotspots()[first].error,
        *of_transport(comparison.transports[first]),
    ]


def of_loss(loss):
    import torch

    prediction = torch.tensor(GUESS.to_numpy(), requires_grad=True)
    value = loss(prediction, torch.tensor(y.to_numpy()))
    value.backward()
    return [value.item(), prediction.grad.numpy()]


def fitted(name, **options):
    return lambda: getattr(models, name)(**WHERE, **options).fit(X, y)


def loss(name):
    from geot_sklearn import nn

    return getattr(nn, name)("distance", coords=XY, penalty="low", mse_weight=1)


def two_models():
    return {"LR": models.LinearRegressor(), "SAR": models.SARRegressor()}


def scales():
    counts = np.random.RandomState(0).poisson(3, (9, 60))
    return ms.compare_scales(
        counts[6:],
        lambda past, new: np.tile(past.mean(), (len(new), 1)),
        XY.to_numpy(),
        train=counts[:6],
        n_zones=[4],
    )


CASES = {
    "transport": (lambda: gs.ot_transport(y, GUESS, GEO), of_paired),
    "squared transport": (lambda: gs.ot_transport(y, GUESS, XY, cost="squared"), of_paired),
    "matrix transport": (lambda: gs.ot_transport(y, GUESS, cost=MATRIX), of_paired),
    "network transport": (
        lambda: gs.ot_transport(
            pd.Series([1, 0, 0], list("abc")),
            pd.Series([0, 0, 2], list("abc")),
            cost=costs.Network(STREETS),
        ),
        of_paired,
    ),
    "hot spots": (lambda: gs.hotspot_transport(y, GUESS, XY), of_transport),
    "unpaired": (lambda: gs.unpaired_ot_transport(XY[:20], XY[20:]), of_transport),
    "raster": (
        lambda: gs.raster_ot_transport([[0, 1], [np.nan, 2]], [[2, 0], [np.nan, 0]]),
        lambda result: [*of_paired(result), result.n_missing, result.to_grid([1, 2, 3])],
    ),
    "permutation test": (
        lambda: gs.ot_permutation_test(y, GUESS, XY, n_permutations=9, random_state=0),
        lambda test: [test.error, test.ratio, test.pvalue, test.null_errors],
    ),
    "scorer": (lambda: gs.make_ot_scorer(**WHERE, penalty="low"), of_scorer),
    "fixed scorer": (lambda: gs.make_ot_scorer(GEO, normalize="mass"), of_scorer),
    "matrix scorer": (lambda: gs.make_ot_scorer(cost=MATRIX), of_scorer),
    "hot-spot scorer": (lambda: gs.make_hotspot_scorer(**WHERE), of_scorer),
    "travel time": (lambda: costs.TravelTime(80, unit="min"), of_cost),
    "price": (lambda: costs.Price(2, costs.CutOff(100, 500)), of_cost),
    "cost matrix": (lambda: costs.CostMatrix(MATRIX, unit="m"), of_cost),
    "network": (lambda: costs.Network(STREETS), of_network),
    "space-time": (
        lambda: costs.SpaceTime(costs.TravelTime(500), late=2),
        lambda cost: [cost.matrix(XY[:3], times=[0, 1])],
    ),
    "LR": (fitted("LinearRegressor"), of_model),
    "SLX": (fitted("SLXRegressor", decay=1), of_model),
    "SAR": (fitted("SARRegressor"), lambda model: [model.predict(NEW), model.rho_]),
    "reduced SAR": (fitted("SARRegressor", prediction="reduced"), of_model),
    "GWR": (
        fitted("GWRRegressor", bandwidth=50),
        lambda model: [*of_model(model), model.coef_, model.inference().t_values],
    ),
    "forest": (
        fitted("ForestRegressor", n_estimators=2, random_state=0),
        lambda model: [model.predict(NEW), model.feature_importances_],
    ),
    "model of shapes": (
        lambda: models.SLXRegressor().fit(GEO, y),
        lambda model: [model.predict(GEO)],
    ),
    "unfitted model": (
        lambda: models.SARRegressor(**WHERE, neighbors=5),
        lambda model: [model.fit(X, y).predict(NEW)],
    ),
    "blocks": (
        lambda: ms.SpatialBlockKFold(3, block_size=300, buffer=40, **WHERE),
        of_splitter,
    ),
    "clusters": (lambda: ms.SpatialClusterKFold(3, random_state=1, **WHERE), of_splitter),
    "buffered": (lambda: ms.Buffered(KFold(3), 40, **WHERE), of_splitter),
    "kNNDM": (lambda: ms.KNNDMKFold(XY * 2, 3, **WHERE), of_splitter),
    "NNDM": (lambda: ms.NNDMLeaveOneOut(XY * 2, **WHERE), of_splitter),
    "time split": (
        lambda: ms.SpaceTimeSplit(2, time="step", unseen_locations=True, **WHERE),
        of_splitter,
    ),
    "fold distances": (
        lambda: ms.fold_distances(3, X, domain=XY * 2, random_state=0, **WHERE),
        lambda found: [found.prediction, found.sample, found.cv],
    ),
    "pooled search": (
        lambda: ms.PooledSearchCV(
            models.SLXRegressor(), {"neighbors": [3, 9]}, cv=3, random_state=0, **WHERE
        ).fit(X, y),
        lambda search: [*of_search(search), search.score(X, y), *of_scorer(search.scorer_)],
    ),
    "grid search": (
        lambda: GridSearchCV(
            models.GWRRegressor(**WHERE),
            {"bandwidth": [20, 30]},
            scoring=gs.make_ot_scorer(**WHERE),
            cv=ms.SpatialClusterKFold(3, **WHERE),
        ).fit(X, y),
        of_search,
    ),
    "comparison": (
        lambda: gs.compare_models(two_models(), GEO, y, cv=3, n_repeats=2, random_state=0),
        of_comparison,
    ),
    "comparison of predictions": (
        lambda: ms.compare_predictions(y, {"near": GUESS, "high": GUESS + 2}, XY, penalty=9),
        of_comparison,
    ),
    "scales": (scales, lambda found: [found.table.select_dtypes("number")]),
    "exact loss": (lambda: loss("ExactOTLoss"), of_loss),
    "Sinkhorn loss": (lambda: loss("SinkhornLoss"), of_loss),
}


def of_ranking(comparison):
    """What needs no standard error, since those may be corrected."""
    return [
        comparison.ranking[["local_error", "skill", "misplaced", "wrong_total"]],
        comparison.baselines[["local_error", "bias"]],
        comparison.contributions,
        comparison.reach,
        comparison.table.filter(like="ot_"),
        comparison.predictions,
    ]


def of_shapes(model):
    return [model.predict(GEO[:9]), clone(model).fit(GEO, y).predict(GEO[:9])]


def of_map(model):
    mapped = model.predict_map(NEW)
    return [model.predict(NEW), mapped[["prediction", "lower", "upper", "inside"]]]


def scaled(model):
    return make_pipeline(StandardScaler(), model)


def wrapped(make, data=X, where=WHERE):
    return lambda: ms.WithLocations(make(), **where).fit(data, y)


def members():
    return [("SLX", scaled(models.SLXRegressor())), ("SEM", models.SEMRegressor())]


def forecasts():
    table = X.assign(place=np.arange(60) % 6, step=np.arange(60) // 6, seen=y, near=GUESS)
    return ms.compare_forecasts(
        table.assign(high=GUESS + 2),
        observed="seen",
        predicted=["near", "high"],
        location="place",
        time="step",
        coords=XY[:6].reset_index(drop=True),
    )


def mapped(model, **options):
    from geot_sklearn.mapping import MapRegressor

    return MapRegressor(model, **WHERE, cv=3, random_state=0, **options).fit(X, y)


def applicability():
    from geot_sklearn.mapping import AreaOfApplicability

    return AreaOfApplicability(**WHERE, cv=3, random_state=0).fit(X)


def encoder():
    from geot_sklearn.io import FeatureEncoder

    return FeatureEncoder().fit(SOILS)


CASES |= {
    "local transport": (
        lambda: gs.local_ot_transport(y, GUESS, GEO),
        lambda result: [result.error, result.misplaced, result.reach, result.contributions()],
    ),
    "local scorer": (lambda: gs.make_local_ot_scorer(**WHERE), of_scorer),
    "weighted scorer": (
        lambda: gs.make_local_ot_scorer(GEO, sample_weight=y.abs()),
        of_scorer,
    ),
    "SEM": (fitted("SEMRegressor"), lambda model: [*of_model(model), model.summary()]),
    "MGWR": (fitted("MGWRRegressor"), lambda model: [model.predict(NEW), model.coef_]),
    "wrapped pipeline": (wrapped(lambda: scaled(models.SARRegressor())), of_model),
    "wrapped pipeline of shapes": (
        wrapped(lambda: scaled(models.SLXRegressor()), GEO, {}),
        of_shapes,
    ),
    "wrapped pipeline with fixed places": (
        wrapped(lambda: scaled(models.SLXRegressor()), X[["a", "b"]], {"coords": XY}),
        lambda model: [model.predict(X[["a", "b"]][:9])],
    ),
    "wrapped columns": (
        wrapped(
            lambda: make_pipeline(
                ColumnTransformer([("kept", StandardScaler(), ["a", "b"])]),
                models.GWRRegressor(bandwidth=30),
            )
        ),
        of_model,
    ),
    "wrapped ridge": (wrapped(lambda: scaled(Ridge())), of_model),
    "wrapped stack": (wrapped(lambda: StackingRegressor(members(), cv=3)), of_model),
    "wrapped vote": (wrapped(lambda: VotingRegressor(members())), of_model),
    "wrapped bagging": (
        wrapped(lambda: BaggingRegressor(models.SLXRegressor(), 2, random_state=0)),
        lambda model: [model.predict(NEW)],
    ),
    "wrapped log target": (
        wrapped(
            lambda: TransformedTargetRegressor(
                scaled(models.SEMRegressor()), func=np.log, inverse_func=np.exp
            )
        ),
        of_model,
    ),
    "wrapped grid search": (
        wrapped(
            lambda: GridSearchCV(
                scaled(models.SLXRegressor()), {"slxregressor__neighbors": [3, 9]}, cv=3
            )
        ),
        of_search,
    ),
    "fold-wise search of a pipeline": (
        lambda: ms.PooledSearchCV(
            scaled(models.SLXRegressor()),
            {"slxregressor__neighbors": [3, 9]},
            reach="auto",
            cv=3,
            random_state=0,
            **WHERE,
        ).fit(X, y),
        lambda search: [*of_search(search), search.score(X, y)],
    ),
    "forward selector": (
        lambda: ms.ForwardSelector(
            models.SLXRegressor(), **WHERE, cv=3, min_features=1, random_state=0
        ).fit(X, y),
        of_model,
    ),
    "map": (lambda: mapped(models.SARRegressor()), of_map),
    "map of a pipeline": (lambda: mapped(scaled(models.SLXRegressor()), level=0.8), of_map),
    "map of a stack": (lambda: mapped(StackingRegressor(members(), cv=3)), of_map),
    "area of applicability": (
        applicability,
        lambda area: [area.predict(NEW), area.dissimilarity(NEW), area.threshold_],
    ),
    "encoder": (encoder, lambda encoder: [encoder.transform(SOILS)]),
    "repeated": (lambda: ms.Repeated(ms.SpatialClusterKFold(3, **WHERE), 2), of_splitter),
    "shuffle split": (lambda: ms.SpatialShuffleSplit(2, block_size=300, **WHERE), of_splitter),
    "ranking": (
        lambda: gs.compare_models(two_models(), GEO, y, cv=3, n_repeats=2, random_state=0),
        of_ranking,
    ),
    "ranking of classifiers": (
        lambda: gs.compare_models(
            {"loose": LogisticRegression(), "tight": LogisticRegression(C=0.01)},
            GEO,
            y > 20,
            cv=3,
            random_state=0,
            response_method="predict_proba",
        ),
        of_ranking,
    ),
    "ranking of forecasts": (forecasts, lambda found: [*of_ranking(found), found.slices]),
}


def answers(name, stored):
    return [np.asarray(each, dtype=float).tolist() for each in CASES[name][1](stored)]


if __name__ == "__main__":
    warnings.simplefilter("error", UserWarning)
    for advice in ADVICE:
        warnings.filterwarnings("ignore", advice, UserWarning)
    pickles = {name: pickle.dumps(make()) for name, (make, _) in CASES.items()}
    content = {
        name: (data, answers(name, pickle.loads(data))) for name, data in pickles.items()
    }
    with lzma.open(sys.argv[1], "wb") as file:
        pickle.dump(content, file)
