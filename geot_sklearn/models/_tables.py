"""The tables of coefficients and effects of the global models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import check_number
from geot_sklearn._common._types import Floats
from geot_sklearn.models._design import Estimate

EFFECTS = ["direct", "indirect", "total"]


def stored_estimate(model: Any) -> Estimate:
    """Return what a least-squares model kept of its fit."""
    check_is_fitted(model)
    if "_estimate" not in vars(model):
        raise ValueError(
            "This model was saved by a release that kept no standard errors. Fit it again."
        )
    return vars(model)["_estimate"]


def coefficient_table(estimate: Estimate, terms: Sequence[str], alpha: float) -> pd.DataFrame:
    """Test each coefficient against 0."""
    check_number(alpha, "alpha", positive=True, below=1)
    count = len(estimate.estimated)
    errors = np.full(len(terms), np.nan)
    errors[estimate.estimated] = np.sqrt(np.diag(estimate.covariance)[estimate.estimated])
    table = _tests(estimate.values, errors, estimate.freedom, alpha)
    table.index = pd.Index(terms, name="term")
    table.attrs = {
        "n_samples": estimate.n_samples,
        "sigma2": estimate.variance,
        "log_likelihood": estimate.log_likelihood,
        "aic": 2 * count - 2 * estimate.log_likelihood,
    }
    return table


def effects_table(
    estimate: Estimate, names: Sequence[str], gradients: Floats, values: Floats, alpha: float
) -> pd.DataFrame:
    """Tabulate effects, with standard errors by the delta method.

    ``values`` has each feature's direct and indirect effect, and ``gradients`` adds an
    axis for their slopes in the coefficients.
    """
    check_number(alpha, "alpha", positive=True, below=1)
    values = np.column_stack([values, values.sum(axis=1)])
    gradients = np.concatenate([gradients, gradients.sum(axis=1, keepdims=True)], axis=1)
    variances = ((gradients @ estimate.covariance) * gradients).sum(axis=2).ravel()
    errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    table = _tests(values.ravel(), errors, estimate.freedom, alpha)
    table = table.rename(columns={"coef": "effect"})
    table.index = pd.MultiIndex.from_product([names, EFFECTS], names=["term", "kind"])
    return table


def with_effects(table: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """Put each feature's effects beside its coefficient."""
    values = np.full((len(table), len(EFFECTS)), np.nan)
    values[1 : 1 + len(effects) // len(EFFECTS)] = effects["effect"].to_numpy().reshape(-1, 3)
    table[EFFECTS] = values
    return table


def lag_terms(names: Sequence[str]) -> list[str]:
    """Name the neighbours' features."""
    return [f"W_{name}" for name in names]


def critical_value(freedom: Any, alpha: Any) -> Any:
    """Return the size that a t value must exceed in a two-sided test."""
    return -special.stdtrit(np.minimum(freedom, 1e15), alpha / 2)


def _tests(values: Floats, errors: Floats, freedom: float, alpha: float) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error
        ratios = values / errors
    margin = critical_value(freedom, alpha) * errors
    return pd.DataFrame(
        {
            "coef": values,
            "std_error": errors,
            "t_value": ratios,
            "p_value": 2 * special.stdtr(freedom, -np.abs(ratios)),
            "lower": values - margin,
            "upper": values + margin,
        }
    )
