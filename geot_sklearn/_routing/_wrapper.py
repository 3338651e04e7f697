"""What the estimators share that fit another one, and bring it its locations."""

from __future__ import annotations

from abc import abstractmethod
from copy import deepcopy
from typing import Any, ClassVar

from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if

from geot_sklearn._common._types import Features, Floats, Places
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData
from geot_sklearn._routing._proxy import EstimatorProxy
from geot_sklearn._routing._released import with_source
from geot_sklearn.space._columns import UsesLocations

_DOCSTRING = """Call ``{}`` of the fitted estimator.

Parameters
----------
X, geometry, **params
    As in `predict`.

Returns
-------
ndarray
"""


def if_delegate_has(method: str) -> Any:
    """Show a method only if the wrapped estimator has it."""
    return available_if(lambda self: hasattr(self._delegate(), method))


def tags_like(tags: Tags, estimator: Any) -> Tags:
    """Give tags the input and the type of the wrapped estimator."""
    inner = deepcopy(get_tags(estimator))
    tags.input_tags, tags.target_tags.required = inner.input_tags, True
    if inner.estimator_type is not None:
        tags.estimator_type = inner.estimator_type
        tags.classifier_tags, tags.regressor_tags = inner.classifier_tags, inner.regressor_tags
    return tags


def _forwarded(name: str) -> Any:
    def method(self: Any, X: Features, geometry: Places | None = None, **params: Any) -> Any:
        return self._call(name, X, geometry, **params)

    method.__name__, method.__doc__ = name, _DOCSTRING.format(name)
    return if_delegate_has(name)(method)


class Wrapper(UsesLocations, MetaEstimatorMixin, BaseEstimator):
    """An estimator that resolves the locations, and answers through the one that it fitted."""

    __metadata_request__fit: ClassVar = {"geometry": True}
    __metadata_request__predict: ClassVar = {"geometry": True}
    __metadata_request__predict_proba: ClassVar = {"geometry": True}
    __metadata_request__predict_log_proba: ClassVar = {"geometry": True}
    __metadata_request__decision_function: ClassVar = {"geometry": True}
    __metadata_request__transform: ClassVar = {"geometry": True}

    _fitted: EstimatorProxy
    _source: LocationSource

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_source(state))

    @property
    def routing_(self) -> list[str]:
        """What the fitted estimator and its parts were given, in a line for each."""
        return self._fitted.describe()

    @if_delegate_has("predict")
    def predict(self, X: Features, geometry: Places | None = None, **params: Any) -> Floats:
        """Predict with the fitted estimator.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        geometry : GeoSeries or array, optional
            The locations of these rows, if X does not hold them. They go before a table
            that was given as ``coords``.
        **params
            Passed to the estimator.

        Returns
        -------
        ndarray
        """
        return self._call("predict", X, geometry, **params)

    predict_proba = _forwarded("predict_proba")
    predict_log_proba = _forwarded("predict_log_proba")
    decision_function = _forwarded("decision_function")
    score_samples = _forwarded("score_samples")
    transform = _forwarded("transform")

    @abstractmethod
    def _delegate(self) -> Any:
        """Return the fitted estimator, or before that the one to be fitted."""

    @abstractmethod
    def _call(self, method: str, X: Any, geometry: Any, *target: Any, **params: Any) -> Any:
        """Call a method of the fitted estimator."""

    def _new_rows(
        self, fitted: EstimatorProxy, X: Any, geometry: Any, *target: Any
    ) -> LocatedData:
        """Return new rows, with their locations if the fitted estimator has a use for them."""
        y = target[0] if target else None
        if not (fitted.needs_rows or (target and fitted.scores_spatially)):
            return LocatedData(X, y, None)
        return LocatedData(X, y, self._source.locate(X, geometry, y))
