"""Moved to `geot_sklearn.model_selection._splitters._domain`."""

from geot_sklearn.model_selection._splitters._domain import (
    Domain,
    check_domain,
    prediction_points,
)

__all__ = ["Domain", "check_domain", "prediction_points"]
