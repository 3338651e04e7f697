"""Mapping with a weighted mean of the models of a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.ensemble import VotingClassifier, VotingRegressor

from geot_sklearn._common._types import Floats

if TYPE_CHECKING:
    from geot_sklearn.model_selection import Comparison


def blend_of(models: Mapping[str, Any], weights: pd.Series) -> Any:
    """Return an unfitted estimator that averages the models which ``weights`` names."""
    members = [(name, clone(models[name])) for name in weights.index]
    if len(members) == 1:
        return members[0][1]
    if is_classifier(members[0][1]):
        return VotingClassifier(members, voting="soft", weights=weights.tolist())
    return VotingRegressor(members, weights=weights.tolist())


def blended_out_of_fold(comparison: Comparison, weights: pd.Series) -> Floats:
    """Return the blend's out-of-fold predictions, without fitting a model."""
    return comparison.predictions[weights.index].to_numpy() @ weights.to_numpy()
