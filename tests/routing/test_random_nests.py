"""Random nests of meta-estimators give the result of an explicit loop, or are refused.

Each nest is built twice from one seed. The explicit twin carries the coordinates as the
first two columns of an array, which nothing in it alters, so it needs no routing.
"""

import os

import geopandas
import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

from geot_sklearn.model_selection import WithLocations
from geot_sklearn.models import SLXRegressor
from tests.places import AB, XY, X, y

N_NESTS = int(os.environ.get("GEOT_SKLEARN_NESTS", "20"))
RESCALE = {
    "nothing": FunctionTransformer(),
    "scale": StandardScaler(),
    "rotate": PCA(),
    "clip": FunctionTransformer(lambda values: values.clip(-1.2, 1.2)),
    "round": FunctionTransformer(lambda values: values.round(1)),
}
REORDER = {
    "keep": lambda values: np.arange(len(values)),
    "reverse": lambda values: np.arange(len(values))[::-1],
    "sort": lambda values: np.argsort(values.round(8), kind="stable"),
    "rotate": lambda values: np.roll(np.arange(len(values)), 1),
}
RESAMPLE = REORDER | {
    "thin": lambda values: np.flatnonzero(np.arange(len(values)) % 6),
    "repeat": lambda values: np.r_[np.arange(len(values)), 0, 3, 5],
}
RETARGET = {
    "keep": lambda values: values,
    "cap": lambda values: values.clip(*np.sort(values)[[2, -3]]),
    "shift": lambda values: values + 1,
}


class HomeMade(RegressorMixin, BaseEstimator):
    """Rescales all columns but the first ``skip``, and picks and orders rows as it likes."""

    def __init__(self, estimator, skip, rescale, resample, retarget, reorder, chunks, by_y):
        self.estimator, self.skip, self.rescale, self.chunks = estimator, skip, rescale, chunks
        self.resample, self.retarget, self.reorder, self.by_y = (
            resample,
            retarget,
            reorder,
            by_y,
        )

    def fit(self, X, y):
        X, y = np.asarray(X, float), np.asarray(y)
        self.rescaler_ = clone(RESCALE[self.rescale]).fit(X[:, self.skip :])
        rows = RESAMPLE[self.resample](y if self.by_y else X[:, -1])
        target = RETARGET[self.retarget](y)
        self.estimator_ = clone(self.estimator).fit(self._rescaled(X)[rows], target[rows])
        return self

    def predict(self, X):
        X = np.asarray(X, float)
        rows, predicted = REORDER[self.reorder](X[:, -1]), np.empty(len(X))
        for part in np.array_split(rows, min(self.chunks, len(rows))):
            predicted[part] = self.estimator_.predict(self._rescaled(X)[part])
        return predicted

    def _rescaled(self, X):
        return np.hstack([X[:, : self.skip], self.rescaler_.transform(X[:, self.skip :])])


def nest(seed, explicit, skip):
    rng = np.random.default_rng(seed)

    def pick(options):
        """Favour the first option, which changes nothing."""
        options = list(options)
        return options[rng.integers(len(options)) if rng.random() < 0.7 else 0]

    def home_made(model):
        habits = [pick(each) for each in (RESCALE, RESAMPLE, RETARGET, REORDER, (1, 2), (0, 1))]
        # A pipeline further out has taken the coordinates out of X, unless it is explicit.
        return HomeMade(model, skip if explicit or pipeline not in chosen else 0, *habits)

    def pipeline(model):
        step = pick([StandardScaler(), MinMaxScaler(), PCA()])
        if explicit:
            step = make_column_transformer(("passthrough", [0, 1]), remainder=step)
        return make_pipeline(step, model)

    def slx():
        return SLXRegressor([0, 1] if explicit else None, neighbors=2)

    def search(model):
        grid = {"transformedtargetregressor__regressor": [model, slx()]}
        holder = make_pipeline(TransformedTargetRegressor(model))
        return GridSearchCV(holder, grid, cv=2, error_score="raise")

    layers = [
        home_made,
        home_made,
        pipeline,
        search,
        lambda model: ensemble.StackingRegressor([("it", model)], LinearRegression(), cv=2),
        lambda model: ensemble.BaggingRegressor(model, 2, bootstrap=False, random_state=0),
        lambda model: ensemble.VotingRegressor([("it", model), ("slx", slx())]),
    ]
    model = slx()
    chosen = [layers[each] for each in rng.integers(len(layers), size=rng.integers(1, 4))]
    while chosen:
        model = chosen.pop()(model)
    return model


def outcome(seed):
    """Return "right" or "refused"; any other number fails."""
    rng = np.random.default_rng([seed, 1])
    features = X[AB].round(0) if rng.random() < 0.2 else X[AB]
    target = y.round(0) if rng.random() < 0.3 else y
    whole = pd.concat([X[XY], features], axis=1)
    train, test = np.arange(30), 30 + np.arange(rng.choice([1, 2, 3, 7, 18]))
    if rng.random() < 0.3:
        train = train[np.argsort(target.to_numpy()[train], kind="stable")]
    twin = nest(seed, True, 2).fit(whole.to_numpy()[train], target.to_numpy()[train])
    expected = twin.predict(whole.to_numpy()[test])

    shapes = geopandas.GeoDataFrame(features, geometry=geopandas.points_from_xy(X.x, X.y))
    data, coords, skip = [(features, X[XY], 0), (shapes, None, 0), (whole, XY, 2)][seed % 3]
    model = WithLocations(nest(seed, False, skip), coords)
    try:
        found = model.fit(data.iloc[train], target.iloc[train]).predict(data.iloc[test])
    except ValueError as error:
        if "cannot be traced" not in str(error):
            raise
        assert "HomeMade" in repr(model.estimator.get_params()) + type(model.estimator).__name__
        return "refused"
    assert found == pytest.approx(expected), f"seed {seed}"
    return "right"


@pytest.mark.filterwarnings("ignore:When fitting BaggingRegressor with sample_weight")
def test_a_nest_is_right_or_refused():
    outcomes = [outcome(seed) for seed in range(N_NESTS)]
    assert outcomes.count("right") > 0.6 * N_NESTS
    assert "refused" in outcomes
