"""Real data sets, fetched and verified on first use, and simulated ones."""

from geot_sklearn.datasets._bayarea import fetch_bayarea
from geot_sklearn.datasets._forecasts import fetch_bixi, fetch_charging, fetch_traffic
from geot_sklearn.datasets._interpolation import fetch_interpolation, fetch_satellite
from geot_sklearn.datasets._nowcast import fetch_nowcast
from geot_sklearn.datasets._paper import load_paper_results
from geot_sklearn.datasets._regression import fetch_california, fetch_mortality, load_georgia
from geot_sklearn.datasets._synthetic import make_imbalanced_residuals

__all__ = [
    "fetch_bayarea",
    "fetch_bixi",
    "fetch_california",
    "fetch_charging",
    "fetch_interpolation",
    "fetch_mortality",
    "fetch_nowcast",
    "fetch_satellite",
    "fetch_traffic",
    "load_georgia",
    "load_paper_results",
    "make_imbalanced_residuals",
]
