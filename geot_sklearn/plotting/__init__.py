"""Maps and charts. Each takes ``ax=`` and returns the axes that it drew on."""

from geot_sklearn.plotting._curves import plot_distances
from geot_sklearn.plotting._maps import plot_folds, plot_residuals, plot_values
from geot_sklearn.plotting._transport import plot_transport

__all__ = ["plot_distances", "plot_folds", "plot_residuals", "plot_transport", "plot_values"]
