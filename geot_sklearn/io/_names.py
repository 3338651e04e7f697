"""Comparing names as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence


def tidy(text: object) -> str:
    """Trim text, and give its spaces and accents one form."""
    visible = re.sub("[\ufeff\u200b]", "", str(text))
    return " ".join(unicodedata.normalize("NFC", visible).split())


def folded(name: object) -> str:
    """Ignore letter case, and the difference between a space and an underscore."""
    return tidy(str(name).replace("_", " ")).casefold()


def bare(name: object) -> str:
    """Ignore accents and all spaces too."""
    letters = unicodedata.normalize("NFKD", folded(name))
    return "".join(char for char in letters if not unicodedata.combining(char) and char != " ")


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the names that come closest to being ``name``."""
    for spelling in (tidy, folded, bare):
        if found := [k for k, other in enumerate(names) if spelling(other) == spelling(name)]:
            return found
    return []


def count_present(wanted: Iterable[str], names: Iterable[object]) -> int:
    """Count how many of the ``wanted`` names occur."""
    return len({bare(name) for name in wanted} & {bare(name) for name in names})
