from ._curves import plot_distances
from ._maps import plot_folds, plot_residuals, plot_values
from ._prediction import plot_map
from ._transport import plot_transport

__all__ = [
    "plot_distances",
    "plot_folds",
    "plot_map",
    "plot_residuals",
    "plot_transport",
    "plot_values",
]
