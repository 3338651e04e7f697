"""One small data set, every way of giving its locations, and loops written by hand."""

import geopandas
import numpy as np
import pandas as pd
import polars
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import KFold

XY, AB = ["x", "y"], ["a", "b"]
_rng = np.random.default_rng(0)
X = pd.DataFrame(_rng.uniform(0, 1000, (48, 2)), _rng.permutation(48) + 100, XY)
X[AB] = _rng.normal(size=(48, 2))
y = 20 + 2 * X.a - X.b + 3 * np.sin(X.x / 200) + _rng.normal(0, 0.5, 48)
SHAPES = geopandas.GeoDataFrame(X[AB], geometry=geopandas.points_from_xy(X.x, X.y))
CV = KFold(2, shuffle=True, random_state=0)
FOLDS = list(CV.split(X))

# X and coords
WAYS = {
    "names": (X, XY),
    "positions": (X.to_numpy(), [0, 1]),
    "polars": (polars.DataFrame(X.to_dict("list")), XY),
    "geometry": (SHAPES[["a", "geometry", "b"]], None),
    "table": (X[AB], X[XY].sort_index()),
    "array": (X[AB].to_numpy(), X[XY].to_numpy()),
}
SPARSE = sparse.csr_array(X.to_numpy()), [0, 1]
IN_X = ("names", "positions", "polars")


def loop(model, X=X, y=y, folds=FOLDS, method="predict", **params):
    """Out-of-fold predictions of a model that needs no help."""
    X, y, found = np.asarray(X), np.asarray(y), np.full(len(y), np.nan)
    for train, test in folds:
        own = {name: np.asarray(value)[train] for name, value in params.items()}
        answers = getattr(clone(model).fit(X[train], y[train], **own), method)(X[test])
        found[test] = answers.reshape(len(test), -1)[:, -1]
    return found
