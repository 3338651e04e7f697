"""The OT errors as scikit-learn scorers."""

from __future__ import annotations

import reprlib
from typing import Any

from sklearn.utils.metadata_routing import MetadataRequest

from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._routing import as_geoseries, wants_geometry
from geot_sklearn.metrics._rows import RowMetric


class Scorer:
    """``scorer(estimator, X, y)`` returns minus the error, so that greater is better."""

    def __init__(self, metric: RowMetric, description: str) -> None:
        self._metric, self._description = metric, description

    def __repr__(self) -> str:
        return self._description

    def __call__(self, estimator: Any, X: Any, y: Any, *, geometry: Any = None) -> float:
        extra = {}
        if wants_geometry(estimator, "predict"):
            if geometry is not None:
                extra["geometry"] = geometry
            elif (locations := self._metric.sites(X, y).locations) is not None:
                extra["geometry"] = as_geoseries(locations)
        return 0.0 - self._metric.error(X, y, estimator.predict(X, **extra), geometry)

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for ``geometry``, whenever it is passed."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="geometry", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:
        """Answer scikit-learn's searches, which ask this of every scorer in a dict."""
        return False


def make_ot_scorer(
    coords: Any = None,
    *,
    ids: Any = None,
    by: Any = None,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
) -> Scorer:
    """Make a ``scoring=`` argument from `ot_error`.

    Mass moves among the rows that are scored, so a fold's figure depends on its size
    and shape; `~geot_sklearn.model_selection.cross_val_ot` pools the folds instead.

    Parameters
    ----------
    coords : columns of X, or fixed locations, optional
        The names or positions of the coordinate columns. Left out, the locations are
        ``geometry=`` sent by metadata routing, or else the geometry of X. A table of
        locations is looked up by ``ids`` or by the rows' labels; if it has one row for
        each column of y, then y is read as (time, location).
    ids : str or int, optional
        The column of X with each row's label in ``coords`` or in the cost matrix.
    by : str, int or list of them, optional
        The time columns of X. Each time slice is solved on its own and the errors are
        averaged. A space-time cost moves mass along the last of them instead.
    cost, penalty, rescale, normalize, negative, crs, rtol, max_memory
        As in `ot_error`. "max" and "low" are taken over the rows that are scored.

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
    return Scorer(RowMetric(options, coords, crs, ids, by), description)


def make_hotspot_scorer(
    coords: Any = None,
    *,
    quantile: float = 0.75,
    threshold: float | None = None,
    ids: Any = None,
    by: Any = None,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
) -> Scorer:
    """Make a ``scoring=`` argument from `hotspot_error`.

    Parameters
    ----------
    coords, ids, by
        As in `make_ot_scorer`.
    quantile, threshold
        As in `hotspot_error`. The quantile is that of the rows that are scored.
    cost, penalty, rescale, normalize, crs, rtol, max_memory
        As in `ot_error`.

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
    options = Options(cost, penalty, rescale, normalize, "raise", rtol, max_memory)
    rule = HotspotRule(quantile, threshold)
    return Scorer(RowMetric(options, coords, crs, ids, by, rule), description)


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
