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
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold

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
STREETS = [("a", "b", 3), ("b", "c", 4)]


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


def answers(name, stored):
    return [np.asarray(each, dtype=float).tolist() for each in CASES[name][1](stored)]


if __name__ == "__main__":
    warnings.simplefilter("error", UserWarning)
    pickles = {name: pickle.dumps(make()) for name, (make, _) in CASES.items()}
    content = {
        name: (data, answers(name, pickle.loads(data))) for name, data in pickles.items()
    }
    with lzma.open(sys.argv[1], "wb") as file:
        pickle.dump(content, file)
