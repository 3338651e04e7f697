"""Scores, the ranking, and the comparison that holds them."""

from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._of_models import compare_models
from geot_sklearn.model_selection._comparing._of_predictions import compare_predictions
from geot_sklearn.model_selection._comparing._scales import ScaleComparison, compare_scales
from geot_sklearn.model_selection._comparing._zones import make_zones

__all__ = [
    "Comparison",
    "ScaleComparison",
    "compare_models",
    "compare_predictions",
    "compare_scales",
    "make_zones",
]
