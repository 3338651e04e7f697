"""Which of a table's columns, or of the names that a user typed, means which band."""

from __future__ import annotations

import re
from collections.abc import Sequence

from geot_sklearn._common._checks import preview
from geot_sklearn.io._names import bare, folded, tidy


class BandNames:
    """Pairs each band with at most one of ``names``, and each name with at most one band.

    Exact names pair first. Those that are left may differ in case, and then in spaces and
    accents, but such a match must be the only one on both sides.
    """

    def __init__(self, bands: Sequence[str], names: Sequence[str]) -> None:
        self._pairs: dict[str, str] = {}
        self._unclear: dict[str, tuple[list[str], list[str]]] = {}
        free_bands, free_names = list(bands), list(dict.fromkeys(names))
        for spelling in (str, tidy, folded, _loosest):
            spelt_bands = {band: spelling(band) for band in free_bands}
            spelt_names = {name: spelling(name) for name in free_names}
            for spelt in set(spelt_bands.values()) & set(spelt_names.values()):
                these = [band for band, each in spelt_bands.items() if each == spelt]
                those = [name for name, each in spelt_names.items() if each == spelt]
                if len(these) == len(those) == 1:
                    self._pairs[these[0]] = those[0]
                else:
                    self._unclear |= dict.fromkeys(these, (these, those))
                free_bands = [band for band in free_bands if band not in these]
                free_names = [name for name in free_names if name not in those]

    def name_of(self, band: str) -> str | None:
        """Return the name that means this band, or None; refuse if that is unclear."""
        if band in self._unclear:
            bands, names = self._unclear[band]
            raise ValueError(
                f"It is unclear which of {preview(names)} means which of the bands "
                f"{preview(bands)}. Spell the names exactly as the bands are spelt."
            )
        return self._pairs.get(band)


def _loosest(name: str) -> str:
    """Ignore spaces and accents, but keep numbers apart: ndvi_1_11 is not ndvi_11_1."""
    return f"{bare(name)} {re.findall('[0-9]+', name)}"
