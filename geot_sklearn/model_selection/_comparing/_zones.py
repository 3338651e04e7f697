"""Grouping locations into zones."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering, KMeans

from geot_sklearn._common._checks import check_choice, check_count
from geot_sklearn._common._types import CRSLike, Places, Seed
from geot_sklearn.model_selection._splitters._base import generator
from geot_sklearn.space._locations import as_locations

Method: TypeAlias = Literal["kmeans", "agglomerative"]


def make_zones(
    coords: Places,
    n_zones: int,
    *,
    method: Method = "kmeans",
    crs: CRSLike | None = None,
    random_state: Seed = None,
) -> pd.Series:
    """Cluster locations into zones.

    Parameters
    ----------
    coords : array, DataFrame, GeoSeries or GeoDataFrame
    n_zones : int
    method : {"kmeans", "agglomerative"}, default "kmeans"
        K-means, or Ward's hierarchical clustering.
    crs : optional
        The coordinate system, if ``coords`` has none.
    random_state : int or RandomState, optional
        Seeds k-means. Left out, it is seed 0.

    Returns
    -------
    pandas.Series
        The zone of each location, from 0.

    Examples
    --------
    >>> from geot_sklearn.model_selection import make_zones
    >>> make_zones([[0, 0], [1, 0], [9, 0]], 2).tolist()
    [0, 0, 1]
    """
    check_choice(method, "method", ("kmeans", "agglomerative"))
    locations = as_locations(coords, crs)
    places, place = locations.distinct()
    if check_count(n_zones, "n_zones") > len(places):
        raise ValueError(f"n_zones={n_zones} exceeds the {len(places)} distinct locations.")
    if n_zones in (1, len(places)):
        zones = np.arange(len(places)) % n_zones
    elif method == "kmeans":
        zones = KMeans(n_zones, n_init=4, random_state=generator(random_state)).fit_predict(
            places.points
        )
    else:
        zones = AgglomerativeClustering(n_zones).fit_predict(places.points)
    return pd.Series(pd.factorize(zones)[0][place], locations.labels, name="zone")
