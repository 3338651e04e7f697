"""Keeping the locations apart from the features, in scikit-learn's own loops."""

from __future__ import annotations

from copy import deepcopy
from inspect import ismethod
from typing import Any, ClassVar, Literal, Self

from sklearn.base import BaseEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_is_fitted, validate_data

from geot_sklearn._common._types import Coords, CRSLike, Features, Places, Values
from geot_sklearn._routing._binding import copy_with, replace_proxies
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData, warn_of_order
from geot_sklearn._routing._protocol import is_own_model
from geot_sklearn._routing._proxy import EstimatorProxy
from geot_sklearn._routing._tables import without_shapes
from geot_sklearn._routing._tracking import RowTracker
from geot_sklearn._routing._wrapper import Wrapper, if_delegate_has

_METHODS = ("fit", "predict", "predict_proba", "decision_function", "transform", "score")
_METHODS_READ_THROUGH = ("get_support", "get_feature_names_out", "summary", "effects")


class WithLocations(Wrapper):
    """An estimator whose features are transformed, and whose locations are left alone.

    The locations are read once, from the X that comes in. They bypass the transformers, and
    go to every spatial model, splitter and scorer within, and to nothing else.
    `compare_models`, `cross_val_ot` and `SpatialSearchCV` do this by themselves.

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
        object too. A fitted part, such as ``best_estimator_``, is the real estimator, or
        comes within a `WithLocations` of its own if it needs that to predict.
    routing_ : list of str
        What the estimator and its parts were given, in a line for each.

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
        """Show the fitted estimator's attributes, but no method that would take X."""
        if "estimator_" in vars(self) and name[0] != "_" and name != "feature_names_in_":
            found = getattr(self.estimator_, name)
            if not ismethod(found) or name in _METHODS_READ_THROUGH:
                return found
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        outdated = "_coords" in state
        super().__setstate__(state)
        if outdated:  # its estimator_ still has proxies for parts
            self.estimator_ = _without_proxies(self._fitted, self._source)

    def __getitem__(self, step: int | str | slice) -> Any:
        return self._delegate()[step]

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
            The locations, unless ``coords`` names columns of X.
        **params
            Passed to the estimator's ``fit``.

        Returns
        -------
        self
        """
        data = self._training(X, y, geometry, params)
        self._keep(data.fit(self.estimator))
        return self

    @if_delegate_has("transform")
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
        self._keep(fitted)
        return result

    @if_delegate_has("set_output")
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

    @if_delegate_has("score")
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
        warn_of_order(X, y)
        self._source = LocationSource(self.coords, self.crs)
        locations = self._source.fit(X, y, geometry, [self.estimator])
        return LocatedData(X, y, locations, params, self._source.coords)

    def _keep(self, fitted: EstimatorProxy) -> None:
        for stale in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(stale, None)
        self.__dict__.update(fitted.columns_seen or {})
        self._fitted, self.estimator_ = fitted, _without_proxies(fitted, self._source)

    def _delegate(self) -> Any:
        return getattr(self, "estimator_", self.estimator)

    def _call(self, method: str, X: Any, geometry: Any, *target: Any, **params: Any) -> Any:
        check_is_fitted(self, "estimator_")
        if "n_features_in_" in vars(self):
            validate_data(self, without_shapes(X), skip_check_array=True, reset=False)
        data = self._new_rows(self._fitted, X, geometry, *target)
        return data.call(self._fitted, method, *target, **params)


def standalone(fitted: EstimatorProxy, source: LocationSource) -> Any:
    """Return a fitted estimator for the user, within `WithLocations` if it needs that."""
    if fitted.stands_alone:
        return _without_proxies(fitted, source)
    if fitted.columns_seen is not None:  # which the proxies of older pickles do not know
        source = source.for_part(fitted.coords_in_X)
    coords = source.coords if source.ids is None else None
    wrapper = WithLocations(fitted.template, coords, crs=source.crs)
    wrapper._source = source
    wrapper._keep(fitted.bound(None, RowTracker(fitted.tracker.owner)))
    return wrapper


def _without_proxies(fitted: EstimatorProxy, source: LocationSource) -> Any:
    """Return the fitted estimator, in which each part can be used on its own."""
    estimator = fitted.inner
    if is_own_model(estimator) and estimator.coords is None and source.is_table:
        return copy_with(estimator, {"_kept_source": source})

    def public(part: Any) -> Any:
        return standalone(part, source) if isinstance(part, EstimatorProxy) else part.inner

    return (
        replace_proxies(estimator, public) if fitted.setup and fitted.setup.roles else estimator
    )
