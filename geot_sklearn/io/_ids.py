"""Telling the columns that name rows from those that describe them."""

from __future__ import annotations

import re

import numpy as np

from geot_sklearn.io._names import bare, folded, words
from geot_sklearn.io._table import Table

_FIRST_OR_LAST_WORDS = {
    *("id", "fid", "gid", "uid", "uuid", "objectid", "geoid", "fips", "key"),
    *("zip", "zipcode", "postcode"),
}
_NAMES = {"index", "no", "nr", "code", "row", "areakey", "system:index"}
# Codes of areas, and the row numbers of tools.
_CODES = re.compile(
    r"(?:fips|geoid|objectid|gisjoin|zcta5?|zipc(?:o?de?)|post(?:al)?code|codepostal|postleitzahl)"
    r"(?:no|nr|num|number|code|cd|ce)?[0-9]*$"
    r"|^(?:plz|oid|rownames?|censustract)$"
    r"|^(?:row|global|station|site|plot|parcel|sample|cell|point|well|feature|record)id$"
    r"|^(?:state|county|place|cousub|cbsa|tract|blkgrp|block)(?:fp|ce|ns)[0-9]*$"
)
_MIN_ROWS = 10  # rows, before values can tell


def named_as_id(name: str) -> bool:
    """Tell whether a column is called as ids are."""
    parts = words(name)
    return bool(
        _FIRST_OR_LAST_WORDS & {*parts[:1], *parts[-1:]}
        or folded(name).rstrip(".") in _NAMES
        or parts == ["unnamed"]
        or _CODES.search(re.sub(r"\W", "", bare(name)))
    )


def is_id(table: Table, column: int) -> bool:
    """Tell by its name or values whether a column names rows, rather than describes them."""
    name = table.names[column]
    if named_as_id(name):
        return True
    text = table.text(column)[~table.missing(column)]
    digits = text.str.fullmatch("[0-9]{1,15}")
    if len(text) < _MIN_ROWS or digits.mean() < 0.9:
        return False
    # A code may have a letter here and there, as Corsica's departments do.
    if text[digits].str.match("0[0-9]{2}").any():
        return True
    if not (digits.all() and text.is_unique):
        return False
    counts_rows = np.ptp(text.astype("int64").to_numpy()) == len(text) - 1
    return bool(counts_rows or words(name)[-1:] in (["code"], ["no"], ["nr"]))
