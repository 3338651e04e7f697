"""Hourly pick-ups of Bay Area Bike Share in 2014."""

from __future__ import annotations

import contextlib
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from geot_sklearn._common._checks import check_choice
from geot_sklearn.datasets._files import cache_folder, fetch, read_r_objects, registry

_TRIPS = "bayarea/batrips.rda"
_HOURS = 8760


def fetch_bayarea(*, city: str | None = None, download: bool = True) -> Bunch:
    """Load the hourly pick-ups at the 70 stations of Bay Area Bike Share in 2014.

    The 326,339 trips (CC0) take about half a minute to read once; their start times
    are then cached. Six stations moved or were renamed and are listed twice; the later
    entry is used.

    Parameters
    ----------
    city : str, optional
        Keep one city's stations. "San Francisco" has 35 of them, and 90% of the trips.
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``pickups``, 8,760 hours in local time by station, and ``stations``, a
        GeoDataFrame of lon/lat points with name, city and docks.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_bayarea
    >>> fetch_bayarea(city="San Francisco").pickups.shape
    (8760, 35)
    """
    import geopandas

    listed = _read_table(fetch("bayarea/bastations.rda", download))
    listed = listed.drop_duplicates("station_id", keep="last").sort_values("station_id")
    names = {"name": "name", "landmark": "city", "dock_count": "docks"}
    stations = geopandas.GeoDataFrame(
        listed[list(names)].rename(columns=names).astype({"docks": int}),
        geometry=geopandas.points_from_xy(listed["long"], listed["lat"], crs="EPSG:4326"),
    ).set_axis(pd.Index(listed["station_id"].astype(int), name="station"))
    check_choice(city, "city", (None, *sorted(set(stations["city"]))))

    seconds, station = _trip_starts(download).T
    hours = pd.date_range("2014-01-01", periods=_HOURS, freq="h", tz="America/Los_Angeles")
    counts = np.zeros((_HOURS, len(stations)), dtype=int)
    hour = (seconds - int(hours[0].timestamp())) // 3600
    np.add.at(counts, (hour, np.searchsorted(stations.index, station)), 1)
    if city is not None:
        inside = (stations["city"] == city).to_numpy(bool)
        stations, counts = stations[inside], counts[:, inside]
    return Bunch(
        pickups=pd.DataFrame(counts, hours.rename("hour"), stations.index), stations=stations
    )


def _trip_starts(download: bool) -> np.ndarray:
    """Return each trip's start, as epoch seconds and station id."""
    source = fetch(_TRIPS, download)
    cached = cache_folder() / f"bayarea-starts-{registry()[_TRIPS]['sha256'][:16]}.npy"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return np.load(cached)
    starts = _read_table(source)[["start_date", "start_terminal"]].to_numpy(np.int64)
    with contextlib.suppress(OSError):  # without a writable cache it is only slower
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as folder:
            np.save(Path(folder) / cached.name, starts)
            (Path(folder) / cached.name).replace(cached)
    return starts


def _read_table(path: Path) -> pd.DataFrame:
    return read_r_objects(path)[path.stem].rename(columns=str)
