"""Keeping the locations apart from the features, in scikit-learn's own loops."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_is_fitted, validate_data

from geot_sklearn._common._types import Coords, CRSLike, Features, Places, Values
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData
from geot_sklearn._routing._parts import named_within
from geot_sklearn._routing._proxy import EstimatorProxy
from geot_sklearn._routing._rows import as_keys
from geot_sklearn._routing._tables import width, without, without_shapes
from geot_sklearn._routing._wrapper import Wrapper, offered
from geot_sklearn.space._columns import column_positions, locations_if_any, names_columns
from geot_sklearn.space._geometry import geometry_columns

_METHODS = ("fit", "predict", "predict_proba", "decision_function", "transform", "score")
_READ_THROUGH = ("named_steps", "steps", "get_support", "get_feature_names_out", "summary")


class WithLocations(Wrapper):
    """An estimator whose features are transformed, and whose locations are left alone.

    The locations are read once, from the X that comes in. They go round the transformers
    to every spatial model, splitter and scorer within, and to nothing else.
    `compare_models`, `cross_val_ot` and `PooledSearchCV` do this by themselves.

    Parameters
    ----------
    estimator : estimator
        A pipeline, search, selector, ensemble or any other.
    coords : columns of X, or fixed locations, optional
        The names or positions of the coordinate columns, or a table that is looked up by
        the labels of the rows. Left out, the locations are ``geometry=``, or else the
        geometry of X, or else the columns that a part of ``estimator`` names.
    crs : optional
        The coordinate system, if the locations have none.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone. Its fitted attributes and its steps can be read from this
        object too.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import WithLocations
    >>> from geot_sklearn.models import GWRRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), GWRRegressor(bandwidth=90))
    >>> model = WithLocations(pipeline, coords=["X", "Y"]).fit(X, y)
    >>> model[0].feature_names_in_.tolist()
    ['PctRural', 'PctPov', 'PctBlack']
    """

    __metadata_request__score: ClassVar = {"geometry": True}

    def __init__(
        self,
        estimator: BaseEstimator,
        coords: Coords | None = None,
        *,
        crs: CRSLike | None = None,
    ) -> None:
        self.estimator, self.coords, self.crs = estimator, coords, crs

    def __sklearn_tags__(self) -> Tags:
        return deepcopy(get_tags(self.estimator))

    def __getattr__(self, name: str) -> Any:
        fitted = name.endswith("_") and name[0] != "_" and name != "feature_names_in_"
        if "_fitted" in vars(self) and (fitted or name in _READ_THROUGH):
            return getattr(self._fitted, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __getitem__(self, step: int | str | slice) -> Any:
        return self._answerer()[step]

    def fit(
        self,
        X: Features,
        y: Values | None = None,
        geometry: Places | None = None,
        **params: Any,
    ) -> Self:
        """Fit a clone of the estimator.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        y : array-like, optional
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.
        **params
            Passed to the estimator's ``fit``.

        Returns
        -------
        self
        """
        data = self._training(X, y, geometry, params)
        _adopt(self, data.fit(self.estimator), X, data.coords)
        return self

    @offered("transform")
    def fit_transform(
        self,
        X: Features,
        y: Values | None = None,
        geometry: Places | None = None,
        **params: Any,
    ) -> Any:
        """Fit, and then transform the same rows.

        Parameters
        ----------
        X, y, geometry, **params
            As in `fit`.

        Returns
        -------
        array or DataFrame
        """
        data = self._training(X, y, geometry, params)
        fitted, result = data.fit_transform(self.estimator)
        _adopt(self, fitted, X, data.coords)
        return result

    @offered("set_output")
    def set_output(
        self, *, transform: Literal["default", "pandas", "polars"] | None = None
    ) -> Self:
        """Set the kind of table that the estimator's transformers return.

        Parameters
        ----------
        transform : "default", "pandas" or "polars", optional

        Returns
        -------
        self
        """
        self.estimator.set_output(transform=transform)
        return self

    @offered("score")
    def score(
        self,
        X: Features,
        y: Values | None = None,
        geometry: Places | None = None,
        **params: Any,
    ) -> float:
        """Return the estimator's own score.

        Parameters
        ----------
        X, y, geometry, **params
            As in `fit`.

        Returns
        -------
        float
        """
        return self._call("score", X, geometry, y, **params)

    def get_metadata_routing(self) -> MetadataRouter:
        """Ask for ``geometry``, and for whatever the estimator asks for.

        Returns
        -------
        MetadataRouter
        """
        mapping = MethodMapping()
        for method in _METHODS:
            mapping.add(caller=method, callee=method)
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def _training(self, X: Any, y: Any, geometry: Any, params: dict[str, Any]) -> LocatedData:
        coords = self.coords
        if coords is None and geometry is None and not geometry_columns(X):
            coords = named_within(self.estimator, X)
        return LocatedData(
            X, y, locations_if_any(X, y, coords, self.crs, geometry), params, coords
        )

    def _answerer(self) -> Any:
        return getattr(self, "estimator_", self.estimator)

    def _call(self, method: str, X: Any, geometry: Any, *target: Any, **params: Any) -> Any:
        check_is_fitted(self)
        if "n_features_in_" in vars(self):
            validate_data(self, without_shapes(X), skip_check_array=True, reset=False)
        y, locations = target[0] if target else None, None
        if self._fitted.needs_rows:
            locations = locations_if_any(X, y, self._coords, self.crs, geometry)
        data = LocatedData(X, y, locations, coords=self._coords)
        return data.call(self._fitted, method, *target, **params)


def standalone(fitted: EstimatorProxy, source: LocationSource) -> Any:
    """Return the fitted estimator, within `WithLocations` if it needs that to predict."""
    if fitted.stands_alone:
        return fitted.inner
    wrapper = WithLocations(fitted.template, source.coords, crs=source.crs)
    vars(wrapper).update(_fitted=fitted, _coords=source.coords, estimator_=fitted.inner)
    return wrapper


def on_its_own(fitted: EstimatorProxy, data: LocatedData, crs: Any) -> Any:
    """Return an estimator that `LocatedData` has fitted, wrapped if it cannot do without."""
    if fitted.stands_alone:
        return fitted.inner
    X, coords = without(data.X, data.hidden), data.coords
    if data.hidden and names_columns(coords):
        shown = np.delete(np.arange(width(data.X) or 0), data.hidden).tolist()
        coords = as_keys(
            X, [shown.index(p) for p in column_positions(data.X, coords, "coords")]
        )
    wrapper = WithLocations(fitted.template, coords, crs=crs)
    _adopt(wrapper, fitted, X, coords)
    return wrapper


def _adopt(wrapper: WithLocations, fitted: EstimatorProxy, X: Any, coords: Any) -> None:
    state = wrapper.__dict__
    for stale in ("n_features_in_", "feature_names_in_", "_fitted"):
        state.pop(stale, None)
    if width(without_shapes(X)):
        validate_data(wrapper, without_shapes(X), skip_check_array=True)
    state.update(_fitted=fitted, _coords=coords, estimator_=fitted.inner)
