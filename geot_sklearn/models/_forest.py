"""A random forest that sees the coordinates."""

from __future__ import annotations

from typing import ClassVar, Literal, Self, TypedDict, Unpack

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Seed, Values
from geot_sklearn.models._base import Rows, SpatialRegressor
from geot_sklearn.models._sample_weight import row_weights, undeclared_weights


class _Options(TypedDict, total=False):
    sample_weight: Values | None


class ForestRegressor(SpatialRegressor):
    """A random forest on the coordinates and the features.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    n_estimators, max_depth, min_samples_leaf, max_features, n_jobs, random_state, oob_score
        As in :class:`sklearn.ensemble.RandomForestRegressor`.

    Attributes
    ----------
    forest_ : RandomForestRegressor
    feature_importances_ : ndarray
        The coordinates come first.
    oob_prediction_ : ndarray
        With ``oob_score``, each training row's prediction by the trees that lack it.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import ForestRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> ForestRegressor(["X", "Y"], n_estimators=10).fit(X, y).feature_importances_.shape
    (5,)
    """

    _needs_locations = False
    oob_score = False  # for pickles that lack it
    __metadata_request__fit: ClassVar = {"sample_weight": None}

    def __init__(
        self,
        coords: Columns | None = None,
        *,
        crs: CRSLike | None = None,
        n_estimators: int = 100,
        max_depth: int | None = None,
        min_samples_leaf: float = 1,
        max_features: float | Literal["sqrt", "log2"] | None = 1.0,
        n_jobs: int | None = None,
        random_state: Seed = None,
        oob_score: bool = False,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.oob_score = oob_score

    def fit(self, X: Features, y: Values, **options: Unpack[_Options]) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        **options
            ``sample_weight``, as scikit-learn's forest takes it. It is no named parameter,
            as that would promise the very trees that repeating the rows gives.

        Returns
        -------
        self
        """
        sample_weight = undeclared_weights(self, options)
        rows, y = self._read_training(X, y)
        settings = self.get_params(deep=False)
        del settings["coords"], settings["crs"]
        self.forest_ = RandomForestRegressor(**settings)
        self.forest_.fit(_columns(rows), y, row_weights(sample_weight, rows))
        self.feature_importances_ = self.forest_.feature_importances_
        self.__dict__.pop("oob_prediction_", None)
        if self.oob_score:
            self.oob_prediction_ = self.forest_.oob_prediction_
        return self

    def predict(self, X: Features) -> Floats:
        """Predict at new rows.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            With the columns that the model was fitted on.

        Returns
        -------
        ndarray of shape (n,)
        """
        columns = _columns(self._read(X))
        return self.forest_.predict(columns)

    def summary(self) -> pd.DataFrame:
        """Tabulate each column's share in the splits' gain on the training rows.

        Returns
        -------
        DataFrame
            A row for each coordinate and feature, with ``importance`` and its
            ``std_error`` over the trees. That measures the forest's own randomness, not
            that of the data.
        """
        check_is_fitted(self)
        names, importance = self._feature_names(), self.feature_importances_
        if len(names) < len(importance):
            names = [*self._coordinate_names(), *names]
        trees = [tree for tree in self.forest_.estimators_ if tree.tree_.node_count > 1]
        each = pd.DataFrame([tree.feature_importances_ for tree in trees], columns=names)
        columns = {"importance": importance, "std_error": each.sem().to_numpy(float)}
        return pd.DataFrame(columns, pd.Index(names, name="term"))


def _columns(rows: Rows) -> Floats:
    if rows.locations is None:
        return rows.features
    return np.column_stack([rows.locations.coords, rows.features])
