"""Multiscale geographically weighted regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch

from geot_sklearn._common._checks import check_count, check_number, preview, suggestion
from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Indices, Values
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._backfitting import Backfitting
from geot_sklearn.models._kernel import KernelName
from geot_sklearn.models._varying import LocalInference, VaryingRegressor
from geot_sklearn.space._locations import Locations


class MGWRRegressor(VaryingRegressor):
    """A linear model whose coefficients vary over space, each at its own scale.

    It is fitted by backfitting, as in mgwr, on features that it standardises itself. The
    coefficients are given in the features' own units. At a new place each is the same
    kernel-weighted fit to its partial residuals as at a training place.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    bandwidth : float, list or dict, optional
        Numbers of neighbours, or with ``fixed`` distances: one for all, a list with the
        intercept's first, or a dict by ``"intercept"`` and the features' names. Those that
        are left out or None are chosen by AICc.
    kernel : {"bisquare", "gaussian", "exponential"}, default "bisquare"
    fixed : bool, default False
        Whether each kernel has the same width everywhere.
    tol : float, default 1e-5
        The relative change of the terms at which backfitting ends, as mgwr measures it.
    max_iter : int, default 200
        The most sweeps over the terms.

    Attributes
    ----------
    bandwidth_ : ndarray of shape (1 + n_features,)
        Intercept first; NaN for a constant or collinear column.
    coef_ : ndarray of shape (n_samples, 1 + n_features)
        The local coefficients at each training row, intercept first.
    n_iter_ : int

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import MGWRRegressor
    >>> georgia = load_georgia()
    >>> X = georgia.frame[["X", "Y", "PctFB", "PctBlack", "PctRural"]]
    >>> MGWRRegressor(["X", "Y"]).fit(X, georgia.target).bandwidth_
    array([101., 101., 117., 157.])
    """

    def __init__(
        self,
        coords: Columns | None = None,
        *,
        crs: CRSLike | None = None,
        bandwidth: float | Sequence[float | None] | Mapping[str, float | None] | None = None,
        kernel: KernelName = "bisquare",
        fixed: bool = False,
        tol: float = 1e-5,
        max_iter: int = 200,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.fixed = fixed
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: Features, y: Values, sample_weight: Values | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            As in `GWRRegressor`.

        Returns
        -------
        self
        """
        check_number(self.tol, "tol")
        check_count(self.max_iter, "max_iter")
        self._start_fit(X, y, sample_weight)
        wanted, columns = self._given_bandwidths(), self._design.columns
        given = [
            None if wanted[j] is None else self._checked_bandwidth(wanted[j]) for j in columns
        ]
        self._fitted = fitted = Backfitting(self._local)
        if not fitted.run(given, self.tol, self.max_iter):
            warn(
                f"Backfitting has not settled after max_iter={self.max_iter} sweeps. Raise "
                "it, or drop features that vary together over space.",
                ConvergenceWarning,
            )
        self.n_iter_ = len(fitted.history)
        self.bandwidth_ = np.full(len(wanted), np.nan)
        self.bandwidth_[columns] = fitted.history[-1]
        self._store_coefficients(fitted.coefficients, fitted.undetermined)
        return self

    def inference(self) -> Bunch:
        """Return the local standard errors, which take longer than the fit.

        Up to 2,000 rows they equal mgwr's. Beyond that they are estimated from 500 random
        targets, which leaves each with a relative error of about 3%.

        Returns
        -------
        Bunch
            ``t_values`` and ``std_errors``, shaped as ``coef_`` and NaN for constant or
            collinear columns; ``sigma2``, ``effective_parameters`` and ``aicc``.
        """
        return self._local_tests()

    def _coefficients_at(
        self, places: Locations, of_row: Indices, design: Floats
    ) -> tuple[Floats, Any]:
        return self._fitted.at(places, of_row, design)

    def _infer(self) -> LocalInference:
        design, fitted = self._design, self._fitted
        variances, traces = fitted.variances_and_traces(design.conversion[:, design.columns])
        variances[fitted.undetermined] = np.nan
        return LocalInference(variances, traces, fitted.residuals)

    def _given_bandwidths(self) -> list[Any]:
        """Return the bandwidth that was given for each term, or None."""
        given: Any = self.bandwidth
        terms = self._terms
        if isinstance(given, Mapping | pd.Series):
            given = dict(given)
            for name in given:
                if name not in terms:
                    raise ValueError(
                        f"bandwidth names {name!r}, which is no term.{suggestion(name, terms)} "
                        f"The terms are {preview(terms, 12)}."
                    )
            return [given.get(name) for name in terms]
        if np.ndim(given) == 0:
            return [given] * len(terms)
        if len(given) != len(terms):
            raise ValueError(
                f"bandwidth has {len(given)} values, but there are {len(terms)} terms: "
                f"{preview(terms, 12)}. Give one for each."
            )
        return list(given)
