"""Numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

_GROUPERS = " '’\u00a0\u202f\u2009"
_TO_ASCII = {ord("−"): "-", ord("–"): "-"} | {0xFEE0 + k: chr(k) for k in range(0x21, 0x7F)}
_CURRENCY = "$€£¥₹"


def _pattern(decimal: str, grouper: str) -> str:
    marks, point = f"[{grouper}{_GROUPERS}]", re.escape(decimal)
    forms = ["[0-9]+", f"[1-9][0-9]{{0,2}}(?:{marks}[0-9]{{3}})+"]
    if decimal == ".":
        forms.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
    whole = f"(?:{'|'.join(forms)})"
    return f"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_under_each_mark(text: pd.Series) -> dict[str, Any]:
    """Read trimmed text under each decimal mark; NaN where it is no number that way."""
    if text.str.fullmatch(r"-?[0-9]+(?:\.[0-9]+)?").all():  # as programs write them
        values = text.to_numpy(object).astype(float)
        whole = ~text.str.contains(".", regex=False).to_numpy(bool)
        grouped = text.str.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}").to_numpy(bool)
        other = np.where(whole, values, np.nan)
        other[grouped] = np.round(values[grouped] * 1000)
        return {".": values, ",": other}
    if text.str.contains("[−–！-～]").any():
        text = text.str.translate(_TO_ASCII)
    if text.str.contains(f"[{_CURRENCY}]").any():
        text = text.str.replace(f"[ \u00a0]?[{_CURRENCY}][ \u00a0]?", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)  # as accountants write debts
    text = text.str.replace(r"^([0-9].*)-$", r"-\1", regex=True)
    divisor = np.where(text.str.endswith("%"), 100, 1)
    text = text.str.replace("[ \u00a0\u202f]?%$", "", regex=True)
    found = {}
    for decimal, pattern in _PATTERNS.items():
        valid = text.str.fullmatch(pattern).to_numpy(bool)
        digits = text[valid].str.replace(
            f"[{'.,'.replace(decimal, '')}{_GROUPERS}]", "", regex=True
        )
        values = np.full(len(text), np.nan)
        values[valid] = digits.str.replace(",", ".").to_numpy(object).astype(float)
        found[decimal] = values / divisor
    return found


def required_marks(found: dict[str, Any]) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    point, comma = ~np.isnan(found["."]), ~np.isnan(found[","])
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
