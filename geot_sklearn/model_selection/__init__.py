"""Spatial splitters, pooled cross-validation and search, and the comparison of models."""

from geot_sklearn.model_selection import _comparing, _exports, _splitters
from geot_sklearn.model_selection._comparing import *  # noqa: F403
from geot_sklearn.model_selection._exports import *  # noqa: F403
from geot_sklearn.model_selection._splitters import *  # noqa: F403

__all__ = []
__all__ += _comparing.__all__
__all__ += _exports.__all__
__all__ += _splitters.__all__
