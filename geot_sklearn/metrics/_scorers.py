"""The OT errors as scikit-learn scorers."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from geot_sklearn._common._types import (
    Column,
    Columns,
    Coords,
    CRSLike,
    Features,
    Negative,
    Normalize,
    Penalty,
    Places,
    Reach,
    Rescale,
    Values,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._detection import check_no_penalty
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._options import Options, check_reach
from geot_sklearn.metrics._outputs import Outputs
from geot_sklearn.metrics._response import ClassLabel, Response, ResponseMethod
from geot_sklearn.metrics._rows import RowMetric

if TYPE_CHECKING:
    from sklearn.utils.metadata_routing import MetadataRequest


_UNCHANGED = "$UNCHANGED$"  # scikit-learn's own marker


class Scorer:
    """``scorer(estimator, X, y)`` returns minus the error, so that greater is better."""

    _response = Response()
    _geometry: bool | str | None = True
    _sample_weight: bool | str | None = False  # so a weighted fit alone weights no score

    def __init__(
        self, metric: RowMetric, description: str, response: Response | None = None
    ) -> None:
        self._metric, self._description = metric, description
        self._response = response or Response()

    def __repr__(self) -> str:
        return self._description

    def __call__(
        self,
        estimator: Any,
        X: Features,
        y: Values,
        *,
        geometry: Places | None = None,
        sample_weight: Values | None = None,
    ) -> float:
        from geot_sklearn._routing._protocol import respond  # loads scikit-learn

        def where() -> Any:
            return self._metric.sites(X, y).locations if geometry is None else geometry

        method = self._response.method(estimator)
        answers = respond(estimator, X, method, where)
        observed, predicted = self._response.amounts(estimator, method, y, answers)
        outputs: Outputs | None = None if observed is y else "targets"
        return 0.0 - self._metric.error(
            X, observed, predicted, geometry, sample_weight, outputs
        )

    @property
    def coords(self) -> Any:
        """The coordinate columns, or the fixed locations, that it was made with."""
        return self._metric.coords

    @property
    def ids(self) -> Column | None:
        """The column of X with the rows' ids."""
        return self._metric.ids

    @property
    def by(self) -> Columns | None:
        """The time columns of X."""
        return self._metric.by

    def set_score_request(
        self,
        *,
        geometry: bool | str | None = _UNCHANGED,
        sample_weight: bool | str | None = _UNCHANGED,
    ) -> Self:
        """Say which metadata scikit-learn should route to this scorer.

        Parameters
        ----------
        geometry, sample_weight : bool, str or None
            True to be passed it, False not to be, a name to be passed that instead,
            and None to refuse it. At first they are True and False.

        Returns
        -------
        The scorer itself.
        """
        from sklearn import get_config

        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "set_score_request needs sklearn.set_config(enable_metadata_routing=True). "
                "Without routing, give sample_weight when the scorer is made."
            )
        geometry = self._geometry if geometry == _UNCHANGED else geometry
        sample_weight = self._sample_weight if sample_weight == _UNCHANGED else sample_weight
        self._request(geometry, sample_weight)  # refuses a bad alias
        self._geometry, self._sample_weight = geometry, sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for ``geometry`` whenever it is passed, and for weights on request."""
        return self._request(self._geometry, self._sample_weight)

    def _request(self, geometry: Any, sample_weight: Any) -> MetadataRequest:
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="geometry", alias=geometry)
        request.score.add_request(param="sample_weight", alias=sample_weight)
        return request

    def _accept_sample_weight(self) -> bool:
        """Answer scikit-learn's searches, which ask this of a scorer when routing is off."""
        return self._sample_weight is True


def make_ot_scorer(
    coords: Coords | None = None,
    *,
    ids: Column | None = None,
    by: Columns | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    sample_weight: Column | pd.Series | None = None,
    outputs: Outputs = "auto",
    response_method: ResponseMethod = None,
    pos_label: ClassLabel = None,
) -> Scorer:
    """Make a ``scoring=`` argument from `ot_error`.

    Mass moves among the rows that are scored, so a fold's figure depends on its size
    and shape. To choose between models, prefer `make_local_ot_scorer`.

    Parameters
    ----------
    coords : columns of X, or fixed locations, optional
        The names or positions of the coordinate columns. Left out, the locations are
        ``geometry=`` sent by metadata routing, or else the geometry of X. A table of
        locations is looked up by ``ids`` or by the rows' labels.
    ids : str or int, optional
        The column of X with each row's label in ``coords`` or in the cost matrix.
    by : str, int or list of them, optional
        The time columns of X. Each time slice is solved on its own and the errors are
        averaged. A space-time cost moves mass along the last of them instead.
    cost, penalty, rescale, normalize, negative, crs, rtol, max_memory
        As in `ot_error`. "max" and "low" are taken over the rows of each slice that is
        scored.
    sample_weight : str, int or Series, optional
        How many times each row counts: a column of X, or a Series that is looked up as
        a table of locations is. To route weights instead, call the scorer's
        ``set_score_request(sample_weight=True)``.
    outputs : {"auto", "locations", "targets"}, default "auto"
        What the columns of a two-dimensional y are: places, so that each row is a time
        slice, or several targets at each row's place. "auto" takes them for places if a
        table of locations or a cost matrix has one row for each, or has their labels
        and not those of the rows.
    response_method : {"predict", "predict_proba"} or a list of them, optional
        What is scored; of a list, the first that the estimator has. Probabilities are
        scored against 1 where the class was observed. Left out it is "predict", with a
        warning for a classifier.
    pos_label : optional
        The class to score. By default it is the greater of two; of more, each is scored
        and the errors are averaged.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, which returns minus the error. With several
        outputs for each location it is their mean.

    Examples
    --------
    >>> from sklearn.dummy import DummyRegressor
    >>> from geot_sklearn import make_ot_scorer
    >>> X, y = [[0, 0], [3, 4]], [1, 5]
    >>> make_ot_scorer([0, 1])(DummyRegressor().fit(X, y), X, y)
    -10.0
    """
    description = _describe(make_ot_scorer, locals())
    options = Options(cost, penalty, rescale, normalize, negative, rtol, max_memory)
    metric = RowMetric(options, coords, crs, ids, by, None, sample_weight, outputs)
    return Scorer(metric, description, Response(response_method, pos_label))


def make_local_ot_scorer(
    coords: Coords | None = None,
    *,
    reach: Reach = "auto",
    ids: Column | None = None,
    by: Columns | None = None,
    cost: Cost = "distance",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    sample_weight: Column | pd.Series | None = None,
    outputs: Outputs = "auto",
    response_method: ResponseMethod = None,
    pos_label: ClassLabel = None,
) -> Scorer:
    """Make a ``scoring=`` argument from `local_ot_error`, the one to tune and choose by.

    Each test fold is solved on its own, so no row cancels the error of one that it has
    helped to predict. The scorer warns if a fold's target is so rare or heavy-tailed that
    it would reward predicting too little; then use `make_kernel_scorer`.

    Parameters
    ----------
    coords, ids, by, sample_weight, outputs, response_method, pos_label
        As in `make_ot_scorer`.
    reach : "auto" or float, default "auto"
        As in `local_ot_error`. "auto" is taken once over a cost matrix or a table of
        fixed locations, and then all folds share it. Otherwise it is taken over the
        places that are scored, so the candidates of a fold share it, but each fold has
        its own; pass the `auto_reach` of all the rows to give them one. Under a
        space-time cost it is taken over the largest slice that is scored.
    cost, rescale, normalize, negative, crs, rtol, max_memory
        As in `ot_error`.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, which returns minus the error.

    Examples
    --------
    >>> from sklearn.dummy import DummyRegressor
    >>> from geot_sklearn import make_local_ot_scorer
    >>> X, y = [[0, 0], [3, 4]], [1, 5]
    >>> make_local_ot_scorer([0, 1], reach=3)(DummyRegressor().fit(X, y), X, y)
    -6.0
    """
    description = _describe(make_local_ot_scorer, locals())
    options = Options(
        cost, 0.0, rescale, normalize, negative, rtol, max_memory, check_reach(reach)
    )
    metric = RowMetric(options, coords, crs, ids, by, None, sample_weight, outputs)
    return Scorer(metric, description, Response(response_method, pos_label))


def make_kernel_scorer(
    coords: Coords | None = None,
    *,
    reach: Reach = "auto",
    ids: Column | None = None,
    by: Columns | None = None,
    cost: Cost = "distance",
    crs: CRSLike | None = None,
    max_memory: float = MAX_MEMORY,
    sample_weight: Column | pd.Series | None = None,
    outputs: Outputs = "auto",
    response_method: ResponseMethod = None,
    pos_label: ClassLabel = None,
) -> Scorer:
    """Make a ``scoring=`` argument from `kernel_error`, for probabilities and rare events.

    Parameters
    ----------
    coords, ids, by, sample_weight, outputs, response_method, pos_label
        As in `make_ot_scorer`, but over time slices, outputs and classes it is the square
        of the error that is averaged.
    reach : "auto" or float, default "auto"
        As in `make_local_ot_scorer`.
    cost, crs, max_memory
        As in `kernel_error`.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, which returns minus the error.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> from geot_sklearn import make_kernel_scorer
    >>> X, y = [[0, 0], [3, 4]], ["absent", "present"]
    >>> scorer = make_kernel_scorer([0, 1], reach=10, response_method="predict_proba")
    >>> round(scorer(DummyClassifier().fit(X, y), X, y), 3)
    -0.562
    """
    description = _describe(make_kernel_scorer, locals())
    options = Options(cost, 0.0, max_memory=max_memory, reach=check_reach(reach))
    metric = RowMetric(options, coords, crs, ids, by, None, sample_weight, outputs, kernel=True)
    return Scorer(metric, description, Response(response_method, pos_label))


def make_hotspot_scorer(
    coords: Coords | None = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    ids: Column | None = None,
    by: Columns | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    sample_weight: Column | pd.Series | None = None,
    outputs: Outputs = "auto",
    response_method: ResponseMethod = None,
    pos_label: ClassLabel = None,
    reach: Reach | None = None,
) -> Scorer:
    """Make a ``scoring=`` argument from `hotspot_error`.

    Parameters
    ----------
    coords, ids, by, sample_weight, outputs, response_method, pos_label
        As in `make_ot_scorer`.
    quantile, threshold
        As in `hotspot_error`. The quantile is that of the rows that are scored.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`.
    reach : "auto" or float, optional
        As in `hotspot_error`; give one to choose between models. "auto" is taken over
        the same places as in `make_local_ot_scorer`.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, which returns minus the error.

    Examples
    --------
    The mean predicts no hot spot, and missing the one costs the largest distance:

    >>> from sklearn.dummy import DummyRegressor
    >>> from geot_sklearn import make_hotspot_scorer
    >>> X, y = [[0, 0], [3, 4]], [1, 5]
    >>> make_hotspot_scorer([0, 1])(DummyRegressor().fit(X, y), X, y)
    -5.0
    """
    description = _describe(make_hotspot_scorer, locals())
    check_no_penalty(penalty, reach)
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory, reach)
    rule = HotspotRule(quantile, threshold)
    metric = RowMetric(options, coords, crs, ids, by, rule, sample_weight, outputs)
    return Scorer(metric, description, Response(response_method, pos_label))


def _describe(maker: Any, arguments: dict[str, Any]) -> str:
    """Spell the call, with the arguments that differ from their defaults."""
    defaults = {"coords": None, **maker.__kwdefaults__}
    shown = []
    for name, default in defaults.items():
        value = arguments[name]
        if hasattr(value, "shape") and value.shape:
            shown.append(f"{name}=<{type(value).__name__} {value.shape}>")
        elif value != default:
            shown.append(f"{name}={reprlib.repr(value)}")
    return f"{maker.__name__}({', '.join(shown)})"
