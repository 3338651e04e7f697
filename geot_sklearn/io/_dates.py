"""Dates, whichever of day and month comes first."""

from __future__ import annotations

import re
import warnings

import pandas as pd

from geot_sklearn.io._messages import option

_NUMERIC = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d\d)(?![\d.])")
_YEAR_FIRST = re.compile(r"\d{4}[./-]\d{1,2}(?:[./-]\d{1,2}|$)|\d{8}T\d")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED = re.compile(rf"(?:[a-z]+,? )?(?:\d{{1,2}}\w*[ .-]+)?{_MONTH}[ .,-]+\d", re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    """Tell whether text begins as a date does."""
    return any(pattern.match(text) for pattern in (_NUMERIC, _YEAR_FIRST, _NAMED))


def read_dates(text: pd.Series, where: str, order: str | None) -> pd.Series:
    """Parse text, indexed by line, with one order of day and month for all of it."""
    distinct = text.drop_duplicates()
    parts = [(each, int(m[1]), int(m[2])) for each in distinct if (m := _NUMERIC.match(each))]
    if order is None:
        possible = {
            "dmy": all(b <= 12 for _, _, b in parts),
            "mdy": all(a <= 12 for _, a, _ in parts),
        }
        # With dots, the day comes first.
        unclear = [each for each, a, b in parts if a != b and "." not in each[:3]]
        if unclear and all(possible.values()):
            raise ValueError(
                f"{where}: in {unclear[0]!r} the day or the month may come first, and no "
                f"other date tells. Pass {option('date_order', 'dmy')} or "
                f"{option('date_order', 'mdy')}."
            )
        order = "dmy" if possible["dmy"] else "mdy"

    def year_first(match: re.Match[str]) -> str:
        day, month = (match[1], match[2]) if order == "dmy" else (match[2], match[1])
        year = int(match[3])
        return f"{year + (year < 100) * (2000 if year < 69 else 1900)}-{month:0>2}-{day:0>2}"

    spelt = distinct.map(
        lambda each: _NUMERIC.sub(year_first, each, 1) if _NUMERIC.match(each) else each
    )
    with warnings.catch_warnings(action="ignore"):
        parsed = pd.to_datetime(
            spelt, format="mixed", errors="coerce", utc=True
        ).dt.tz_localize(None)
    # The parser would swap a month above 12 with the day, rather than refuse it.
    swapped = spelt.str.match(r"\d{4}[./-](?:1[3-9]|[2-9]\d)")
    bad = parsed.isna() | swapped | ~distinct.map(looks_like_date)
    if bad.any():
        raise ValueError(
            f"{where} has {distinct[bad].iloc[0]!r} on line {bad.idxmax()}, which is no date "
            f"in the order {order}. Correct it, or pass {option('date_order')}."
        )
    return text.map(dict(zip(distinct, parsed, strict=True)))
