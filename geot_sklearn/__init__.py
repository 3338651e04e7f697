"""Score and compare spatial models with optimal transport in scikit-learn."""

import lazy_loader

from geot_sklearn import _moved

__version__ = "0.1.0"

# The names are listed in __init__.pyi, and load on first use.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
_PACKAGES = {"costs", "datasets", "io", "metrics", "model_selection", "models", "plotting"}
__all__ = [name for name in _names if name not in _PACKAGES]

_moved.install()
