"""OT errors as PyTorch losses. They need the extra ``torch``."""

try:
    import torch  # noqa: F401
except ImportError as error:
    raise ImportError(
        "geot_sklearn.nn needs PyTorch. Install it with `pip install torch`, or install "
        "this package with its extra: `pip install '.[torch]'` in a checkout."
    ) from error

from geot_sklearn.nn._exact import ExactOTLoss
from geot_sklearn.nn._sinkhorn import SinkhornLoss

__all__ = ["ExactOTLoss", "SinkhornLoss"]
