"""The bands of raster files: their names, masks and packing."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._rasters._stack import Band, Window

_DEFAULT_NAMES = ("Layer_1", "Band 1", "Band1")  # of ERDAS, ENVI and GDAL's NetCDF


class FileBand(Band):
    """A band of an open rasterio dataset.

    Attributes
    ----------
    alpha_bands : list of FileBand
        The dataset's bands whose zeros hide this one's cells.
    """

    def __init__(self, path: Path, dataset: Any, number: int, missing: tuple[str, ...]) -> None:
        super().__init__(missing)
        self.path, self.dataset, self.number = path, dataset, number
        self.alpha_bands: list[FileBand] = []

    @property
    def description(self) -> str:
        """The name that the file gives the band, or "" if it has only a default one."""
        dataset = self.dataset
        found = dataset.descriptions[self.number - 1] or ""
        if variable := dataset.tags(self.number).get("NETCDF_VARNAME"):
            found = variable if dataset.count == 1 else f"{variable}_{self.number}"
        return "" if dataset.count == 1 and found in _DEFAULT_NAMES else found

    @property
    def is_alpha(self) -> bool:
        """Whether it is tagged as transparency, and has no name that says otherwise."""
        tagged = self.dataset.colorinterp[self.number - 1].name == "alpha"
        return tagged and bool(re.fullmatch("|alpha|mask", self.description.lower()))

    @property
    def has_colour_table(self) -> bool:
        """Whether each value has its own colour, as classes do."""
        return bool(self.dataset.colorinterp[self.number - 1].name == "palette")

    def read(self, window: Window) -> Floats:
        """Return the window's values, unpacked, with NaN for no data."""
        from rasterio.errors import RasterioError

        try:
            stored = self._stored(window)
            gaps = self._declared_gaps(stored, window)
        except RasterioError:
            raise ValueError(
                f"Band {self.number} of {self.path.name} is damaged or cut short."
            ) from None
        scale, offset = (
            self.dataset.scales[self.number - 1],
            self.dataset.offsets[self.number - 1],
        )
        return self._screen(
            np.where(gaps, np.nan, stored.astype(float)) * scale + offset, stored
        )

    def _stored(self, window: Window) -> Any:
        stored = self.dataset.read(self.number, window=window.ranges)
        if stored.dtype.kind == "c":
            raise ValueError(
                f"Band {self.number} of {self.path.name} holds complex numbers. Save their "
                "amplitude or their phase as a band."
            )
        return stored

    def _declared_gaps(self, stored: Any, window: Window) -> Any:
        """Join the mask, the nodata value and the alpha bands.

        GDAL uses only the first of these that a file has, and an alpha band only if it holds
        8 or 16 unsigned bits and is the last of two or four.
        """
        flags = {flag.name for flag in self.dataset.mask_flag_enums[self.number - 1]}
        gaps = np.zeros(stored.shape, dtype=bool)
        if not flags & {"all_valid", "alpha"}:
            gaps |= self.dataset.read_masks(self.number, window=window.ranges) == 0
        with np.errstate(over="ignore"):  # a Python float is rounded as the cells were
            for nodata in self._nodata_values():
                gaps |= stored == nodata
        for alpha in self.alpha_bands:
            gaps |= ~(alpha._stored(window) > 0)
        return gaps

    def _nodata_values(self) -> list[float]:
        nodata = self.dataset.nodatavals[self.number - 1]
        found = [] if nodata is None else [float(nodata)]
        # Of a NetCDF's _FillValue and missing_value, GDAL takes only the first.
        for text in (
            self.dataset.tags(self.number).get("missing_value", "").strip("{}").split(",")
        ):
            with suppress(ValueError):
                found.append(float(text))
        return found


def band_names(bands: Sequence[FileBand]) -> list[str]:
    """Name each band by its description, or else after its file or its number.

    A description that several files give to their only band, such as R's "lyr.1", is no name.
    """
    per_file = Counter(band.path for band in bands)
    of_only_bands = Counter(band.description for band in bands if per_file[band.path] == 1)
    names = []
    for band in bands:
        name = band.description
        if per_file[band.path] == 1 and (not name or of_only_bands[name] > 1):
            name = band.path.stem
        names.append(name or f"{band.path.stem if len(per_file) > 1 else 'band'}_{band.number}")
    return names
