"""What the models whose coefficients vary over space share: their labelled results."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import check_choice, check_number, preview
from geot_sklearn._common._types import Features, Floats, Indices, Values
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._base import Rows, SpatialRegressor
from geot_sklearn.models._design import Design
from geot_sklearn.models._kernel import REACH
from geot_sklearn.models._local import LocalRegression
from geot_sklearn.models._sample_weight import row_weights
from geot_sklearn.models._tables import critical_value
from geot_sklearn.space._locations import Locations


class LocalInference(NamedTuple):
    """How far the local coefficients can be trusted."""

    variances: Floats  # by place and coefficient, for errors of variance 1; NaN if undetermined
    parameters: Floats  # the effective number of them for each column of the design
    residuals: Floats


class VaryingRegressor(SpatialRegressor):
    """A linear model with coefficients for every place."""

    kernel: str
    fixed: bool
    bandwidth_: Any
    coef_: Floats
    _labels: pd.Index | None = None
    _inference: LocalInference | None = None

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
        rows = self._read(X)
        return np.einsum(
            "ij,ij->i", self._design.matrix(rows.features), self._coefficients_of(rows)
        )

    def local_coefficients(self, X: Features | None = None) -> pd.DataFrame:
        """Return the coefficients at each row, labelled.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame, optional
            Rows as for `predict`. By default the training rows.

        Returns
        -------
        DataFrame
            With the rows' index, and a column for the intercept and each feature.
        """
        check_is_fitted(self)
        if X is None:
            return pd.DataFrame(self.coef_.copy(), self._labels, self._terms)
        rows = self._read(X)
        values = self._design.original(self._coefficients_of(rows))
        return pd.DataFrame(values, rows.labels, self._terms)

    def significant(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tell where each coefficient differs from 0.

        The level is divided by the effective number of tests, after da Silva and
        Fotheringham, as in mgwr.

        Parameters
        ----------
        alpha : float, default 0.05

        Returns
        -------
        DataFrame of bool
            Shaped as `local_coefficients`. False where the rows nearby do not determine it.
        """
        found = np.abs(self._local_tests().t_values) > self._critical_t(alpha)
        return pd.DataFrame(found, self._labels, self._terms)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the spread of each coefficient over the training rows.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of the tests, before the correction that `significant` describes.

        Returns
        -------
        DataFrame
            A row for the intercept and each feature: its ``mean``, ``std``, ``min``,
            ``median`` and ``max``; its median ``std_error``; its ``bandwidth``; the
            ``critical_t``; and the share of rows where it is ``significant``. Its ``attrs``
            hold ``n_samples``, ``sigma2``, ``effective_parameters`` and ``aicc``.
        """
        tests, local = self._local_tests(), self._local
        counted = local.weights > 0
        values = self.local_coefficients()[counted]
        table = values.agg(["mean", "std", "min", "median", "max"]).T
        table["std"] = values.std(ddof=0).to_numpy()
        table["std_error"] = pd.DataFrame(tests.std_errors[counted]).median().to_numpy()
        table["bandwidth"] = self.bandwidth_
        table["critical_t"] = self._critical_t(alpha)
        table["significant"] = self.significant(alpha)[counted].mean().to_numpy()
        names = ("sigma2", "effective_parameters", "aicc")
        table.attrs = {"n_samples": local.size, **{name: tests[name] for name in names}}
        return table.rename_axis("term")

    def _coefficients_at(
        self, places: Locations, of_row: Indices, design: Floats
    ) -> tuple[Floats, Any]:
        """Return the design's coefficients at new rows, and which are undetermined there."""
        raise NotImplementedError

    def _infer(self) -> LocalInference:
        raise NotImplementedError

    def _start_fit(self, X: Features, y: Values, sample_weight: Values | None) -> Rows:
        check_choice(self.kernel, "kernel", tuple(REACH))
        rows, target = self._read_training(X, y)
        weights = row_weights(sample_weight, rows)
        self._design = Design(rows.features, weights)
        design = self._design.matrix(rows.features)
        self._local = LocalRegression(
            rows.locations, design, target.copy(), self.kernel, self.fixed, weights
        )
        self._labels, self._inference = rows.labels, None
        return rows

    def _store_coefficients(self, coefficients: Floats, undetermined: Any) -> None:
        """End a fit, given the design's coefficients at each training place."""
        kernel = self._local.kernel
        kernel.clear_cache()
        self.coef_ = self._design.original(coefficients)[kernel.of_row]
        self._singular = bool(undetermined.any())
        if self._singular:
            self._warn_undetermined(undetermined[kernel.of_row])

    def _checked_bandwidth(self, bandwidth: Any) -> float:
        number, size = check_number(bandwidth, "bandwidth", positive=True), self._local.size
        if self.fixed:
            return number
        if number % 1 or number > size:
            raise ValueError(
                f"bandwidth={number:g} must be a whole number of neighbours, at most "
                f"n_samples={size}. For a distance, pass fixed=True."
            )
        return int(number)

    def _coefficients_of(self, rows: Rows) -> Floats:
        design = self._design.matrix(rows.features)
        places, of_row = rows.locations.distinct()
        coefficients, undetermined = self._coefficients_at(places, of_row, design)
        if undetermined.all(axis=1).any() or (undetermined.any() and not self._singular):
            self._warn_undetermined(undetermined)
        return coefficients

    def _warn_undetermined(self, undetermined: Any) -> None:
        names = [
            self._terms[each] for each in np.compress(undetermined.any(0), self._design.columns)
        ]
        warn(
            f"At {undetermined.any(axis=1).sum()} of {len(undetermined)} locations the rows "
            f"nearby cannot determine the coefficients of {preview(names, 8)}, so those keep "
            "their global values. A wider bandwidth avoids this."
        )

    @property
    def _terms(self) -> list[str]:
        return ["intercept", *self._feature_names()]

    def _inferred(self) -> LocalInference:
        check_is_fitted(self)
        if self._inference is None:
            self._inference = self._infer()
            self._local.kernel.clear_cache()
        return self._inference

    def _local_tests(self) -> Bunch:
        (variances, parameters, residuals), local = self._inferred(), self._local
        trace = float(parameters.sum())
        freedom = local.size - trace
        sigma2 = float(local.weights @ residuals**2 / freedom) if freedom > 1e-6 else np.nan
        errors = np.full(self.coef_.shape, np.nan)
        errors[:, self._design.columns] = np.sqrt(sigma2 * variances.clip(0))[
            local.kernel.of_row
        ]
        with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error
            t_values = self.coef_ / errors
        return Bunch(
            t_values=t_values,
            std_errors=errors,
            sigma2=sigma2,
            effective_parameters=trace,
            aicc=local.criterion(residuals, trace),
        )

    def _critical_t(self, alpha: float) -> Floats:
        check_number(alpha, "alpha", positive=True, below=1)
        critical, n_tests = np.full(self.coef_.shape[1], np.nan), self._inferred().parameters
        level = alpha / np.maximum(n_tests, 1)
        critical[self._design.columns] = critical_value(self._local.size - 1, level)
        return critical
