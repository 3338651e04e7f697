"""What the lag and the error model share: fitting, predicting and the tables."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._types import Features, Floats, Values
from geot_sklearn.models._base import Rows
from geot_sklearn.models._design import Design, Estimate, least_squares
from geot_sklearn.models._lag import Lag, Process
from geot_sklearn.models._links import closest_pair
from geot_sklearn.models._sample_weight import undeclared_weights
from geot_sklearn.models._tables import (
    coefficient_table,
    effects_table,
    lag_terms,
    with_effects,
)
from geot_sklearn.models._weights import LagRegressor

_PANEL = 1 / 5  # the share of the weights at a row's own place that makes a panel


class Inference(NamedTuple):
    """The estimates, rho last, and how a change in a feature spreads."""

    estimate: Estimate
    spread: Floats  # the mean diagonal entry and the mean row sum of G = W A⁻¹
    slopes: Floats  # their derivatives in rho


class AutoregressiveRegressor(LagRegressor):
    """A model in which the target, or its error, depends on that of the neighbours."""

    durbin = False
    carry_ = 1.0
    _feedback: bool  # whether a change in a feature spreads through the target
    _inference: Inference | None = None

    def fit(self, X: Features, y: Values, **options: Any) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        **options
            None is taken. A ``sample_weight`` is refused, as the likelihood is joint:
            it has no term for each row that a weight could multiply.

        Returns
        -------
        self
        """
        if undeclared_weights(self, options) is not None:
            raise TypeError(
                f"{type(self).__name__} takes no sample_weight: each row's value enters its "
                "neighbours' equations, so the likelihood has no term for one row that a "
                "weight could multiply. SLXRegressor and GWRRegressor take weights."
            )
        self._check_options()
        rows, y = self._read_training(X, y)
        self._set_reference(rows)
        self._observed, self._inference = y.copy(), None
        process = Process(self._reference_lag())
        regressors = self._regressors(rows, process.lag)
        self.rho_, coefficients = self._estimate(regressors, process)
        self.intercept_ = float(coefficients[0])
        self.coef_, lagged = np.split(coefficients[1:], [rows.features.shape[1]])
        self.__dict__.pop("lag_coef_", None)
        if self.durbin:
            self.lag_coef_ = lagged
        self._store_errors(regressors)
        self.carry_ = self._share_at_new_places(process.lag)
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
        return self._predict(self._read(X))

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the coefficients, with asymptotic standard errors.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            A row for the intercept, each feature, each lag (``W_name``) and ``rho``. The
            columns are ``coef``, ``std_error``, ``t_value``, ``p_value``, ``lower`` and
            ``upper``, and the `effects` ``direct``, ``indirect`` and ``total``. Its
            ``attrs`` hold ``n_samples``, ``sigma2``, ``log_likelihood`` and ``aic``.
        """
        estimate, names = self._inferred().estimate, self._feature_names()
        terms = [
            "intercept",
            *names,
            *(lag_terms(names) if self._has_lagged_features else ()),
            "rho",
        ]
        table = coefficient_table(estimate, terms, alpha)
        return with_effects(table, self.effects(alpha))

    def effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate what one more unit of each feature does, on average over the rows.

        The direct effect is that of a row's feature on its own target, with what comes
        back from the neighbours. The indirect one is that on all other rows together.
        You get a warning where many neighbours are rows at the same place, as in a panel.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            Indexed by feature and by "direct", "indirect" or "total", with ``effect`` and
            its tests as in `summary`. Standard errors are by the delta method.
        """
        estimate, spread, slopes = self._inferred()
        if self._feedback or self._has_lagged_features:
            self._warn_if_effects_stay_in_place()
        width, rho = len(self.coef_), self.rho_ * self._feedback
        # The effects are the entries of coef I + (rho coef + lag_coef) G.
        passed = rho * self.coef_ + (self.lag_coef_ if self._has_lagged_features else 0)
        spread, slopes = (np.array([own, total - own]) for own, total in (spread, slopes))
        values = np.outer(passed, spread) + np.outer(self.coef_, [1, 0])
        gradients, each = np.zeros((width, 2, len(estimate.values))), np.arange(width)
        gradients[each, :, 1 + each] = rho * spread + [1, 0]
        if self._has_lagged_features:
            gradients[each, :, 1 + width + each] = spread
        if self._feedback:
            gradients[:, :, -1] = np.outer(self.coef_, spread) + np.outer(passed, slopes)
        return effects_table(estimate, self._feature_names(), gradients, values, alpha)

    def _check_options(self) -> None:
        self._check_weights()
        if not isinstance(self.durbin, bool | np.bool_):
            raise ValueError(f"durbin={self.durbin!r} is not valid; give True or False.")

    def _estimate(self, regressors: Floats, process: Process) -> tuple[float, Floats]:
        """Return rho, and the intercept and slopes."""
        raise NotImplementedError

    def _store_errors(self, regressors: Floats) -> None:
        """Keep the training errors, if new rows take those from their neighbours."""

    def _lagged_values(self) -> Floats:
        """Return the values of the training rows that rho multiplies."""
        raise NotImplementedError

    def _infer(self, regressors: Floats, process: Process) -> Inference:
        raise NotImplementedError

    @property
    def _has_lagged_features(self) -> bool:
        return hasattr(self, "lag_coef_")

    @property
    def _coefficients(self) -> Floats:
        return np.r_[
            self.intercept_, self.coef_, self.lag_coef_ if self._has_lagged_features else []
        ]

    def _regressors(self, rows: Rows, lag: Lag) -> Floats:
        if not self.durbin:
            return rows.features
        return np.hstack([rows.features, lag @ self._reference.features])

    def _trend(self, regressors: Floats) -> Floats:
        return self.intercept_ + regressors @ self._coefficients[1:]

    def _from_neighbors(self, rows: Rows, lag: Lag) -> Floats:
        return self._trend(self._regressors(rows, lag)) + self.rho_ * (
            lag @ self._lagged_values()
        )

    def _predict(self, rows: Rows) -> Floats:
        predicted = self._from_neighbors(rows, self._lag_of(rows))
        if self.carry_ == 1:
            return predicted
        away = np.minimum(rows.locations.nearest(self._places.places) / self._spacing, 1)
        plain = self._plain[0] + rows.features @ self._plain[1:]
        return predicted + away * (1 - self.carry_) * (plain - predicted)

    def _share_at_new_places(self, lag: Lag) -> float:
        """Return ``carry_``: how much of the gain over least squares holds at a new place.

        On a panel, rho tells how alike the rows of one place are. That says nothing of
        what one place tells about the next.
        """
        rows, counts = self._reference, self._places.counts
        if counts @ (lag.own * (counts - 1)) <= _PANEL * (lag @ np.ones(counts.sum())).sum():
            return 1.0
        self._plain = least_squares(rows.features, self._observed).values
        self._spacing = closest_pair(self._places)
        if len(counts) == 1:
            return 0.0
        plain = self._plain[0] + rows.features @ self._plain[1:]
        apart = self._lag_from_other_places()
        gain = self._from_neighbors(rows, apart) - plain
        return float(np.clip(gain @ (self._observed - plain) / (gain @ gain or 1.0), 0, 1))

    def _inferred(self) -> Inference:
        check_is_fitted(self)
        if self._inference is None:
            process = Process(self._reference_lag(quiet=True))
            regressors = self._regressors(self._reference, process.lag)
            self._inference = self._infer(regressors, process)
        return self._inference

    def _with_rho(
        self, design: Design, covariance: Floats, variance: float, likelihood: float
    ) -> Estimate:
        """Convert the covariance of a design's coefficients and rho to the features' units."""
        values = np.append(self._coefficients, self.rho_)
        conversion = np.pad(design.conversion, (0, 1))
        conversion[-1, -1] = 1
        covariance = conversion.T @ covariance @ conversion
        estimated = [*design.columns, len(values) - 1]
        return Estimate(
            values, covariance, estimated, len(self._observed), np.inf, variance, likelihood
        )
