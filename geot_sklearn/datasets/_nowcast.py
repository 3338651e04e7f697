"""A rain nowcast and the radar observations that followed it."""

from __future__ import annotations

import gzip
import tarfile
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from geot_sklearn.datasets._files import fetch

_SIDE = 900
_VALUE, _MISSING = 0x0FFF, 0x2000  # the bits of a RADOLAN cell


def fetch_nowcast(*, download: bool = True) -> Bunch:
    """Load a one-hour rain nowcast for Germany, and what the radar then measured.

    Source: Deutscher Wetterdienst, 18 October 2022. The nowcast's hour ends at 08:00
    UTC and the observed one at 07:50, and the two cover slightly different cells.

    Parameters
    ----------
    download : bool, default True
        Whether to download files that are neither in ``GEOT_SKLEARN_DATA`` nor cached.

    Returns
    -------
    Bunch
        ``observed`` and ``predicted``: 900 × 900 arrays of rain in mm, north at the
        top, NaN where missing. ``cell_size`` is 1, in km.

    Examples
    --------
    >>> from geot_sklearn.datasets import fetch_nowcast
    >>> fetch_nowcast().observed.shape
    (900, 900)
    """
    content = gzip.decompress(fetch("nowcast/RQ2210180700_060.gz", download).read_bytes())
    cells = np.frombuffer(content[-2 * _SIDE**2 :], "<u2").reshape(_SIDE, _SIDE)[::-1]
    predicted = np.where(cells & _MISSING, np.nan, (cells & _VALUE) / 10)
    with tarfile.open(fetch("nowcast/RW-20221018.tar.gz", download)) as archive:
        member: Any = archive.extractfile("RW_20221018-0750.asc")
        tenths = np.loadtxt(member, skiprows=6)
    return Bunch(
        observed=np.where(tenths < 0, np.nan, tenths / 10), predicted=predicted, cell_size=1.0
    )
