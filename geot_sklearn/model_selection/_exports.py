"""The public searches and loops."""

from geot_sklearn.model_selection._cross_val import cross_val_ot
from geot_sklearn.model_selection._search import PooledSearchCV

__all__ = ["PooledSearchCV", "cross_val_ot"]
