"""The paper's forecasts and travel costs."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from sklearn.utils import Bunch

from geot_sklearn._common._checks import check_choice
from geot_sklearn.costs import CostMatrix
from geot_sklearn.datasets._files import fetch

_NAMES = {
    "group": "location",
    "val_sample_ind": "origin",
    "steps_ahead": "horizon",
    "gt": "observed",
    "pred": "predicted",
}


def fetch_charging(*, download: bool = True) -> Bunch:
    """Load the paper's forecasts of occupied plugs at 83 charging stations in Paris.

    An N-HiTS model forecast five steps of 15 minutes from each of 100 origins. The
    observations come from the Smarter Mobility Data Challenge.

    Parameters
    ----------
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``table`` (location, origin, horizon, observed, predicted) and ``stations``
        (x and y in metres, indexed by location).

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_charging
    >>> fetch_charging().table.shape
    (41500, 5)
    """
    return Bunch(
        table=_forecasts(fetch("charging/predictions_charging_nhits.csv", download)),
        stations=_by_station(fetch("charging/charging_stations.csv", download)),
    )


def fetch_traffic(*, loss: str = "mse", download: bool = True) -> Bunch:
    """Load the paper's forecasts of traffic flow at 170 Californian sensors (PeMS08).

    An N-HiTS model forecast five steps of 5 minutes from each of 100 origins.

    Parameters
    ----------
    loss : {"mse", "sinkhorn"}, default "mse"
        The loss that the model was trained with.
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``table`` (location, origin, horizon, observed, predicted) and ``cost``, the
        road distances between the sensors. There are no coordinates.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_traffic
    >>> fetch_traffic().cost.shape
    (170, 170)
    """
    check_choice(loss, "loss", ("mse", "sinkhorn"))
    suffix = "_sinkhorn" if loss == "sinkhorn" else ""
    return Bunch(
        table=_forecasts(fetch(f"traffic/predictions_traffic_nhits{suffix}.csv", download)),
        cost=_by_station(fetch("traffic/traffic_cost.csv", download)).rename(columns=int),
    )


def fetch_bixi(*, download: bool = True) -> Bunch:
    """Load 458 BIXI bike stations in Montreal and the walking distances between them.

    The demand that the paper forecast at these stations is not available.

    Parameters
    ----------
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``stations`` (x and y in metres); ``distances``, the asymmetric map-matched
        matrix in metres, where -1 marks the diagonal and pairs with no nearby route;
        and ``cost``, that matrix as a cost model in which such pairs are forbidden.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_bixi
    >>> float(fetch_bixi().distances.loc[5002, 5003])
    561.2
    """
    distances = _by_station(fetch("bixi/dist_matrix_mapmatched.csv", download))
    distances = distances.rename(columns=int)
    return Bunch(
        stations=_by_station(fetch("bixi/bikes_stations.csv", download)),
        distances=distances,
        cost=CostMatrix(distances, missing=-1, unit="m"),
    )


def _forecasts(path: Path) -> pd.DataFrame:
    return pd.read_csv(path)[list(_NAMES)].rename(columns=_NAMES)


def _by_station(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col="station_id").rename_axis("location")
