"""Comparing names and cells as people type them."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from geot_sklearn.io._messages import note


def tidy(text: object) -> str:
    """Trim text, and give its spaces and accents one form."""
    visible = re.sub("[\ufeff\u200b]", "", str(text))
    return " ".join(unicodedata.normalize("NFC", visible).split())


def spell(cell: object) -> str:
    """Write any cell as trimmed text, and a whole number without its point."""
    if isinstance(cell, str):
        cell = cell.rstrip("\0")  # the padding of a field of fixed width
        text = cell.strip() if cell.isascii() else tidy(cell)
        # Excel users write ="007" to keep the zeros.
        return text[2:-1] if text[:2] == '="' and re.fullmatch(r'="[^"]*"', text) else text
    if isinstance(cell, float | np.floating) and cell.is_integer() and -1e16 < cell < 1e16:
        return str(int(cell))
    if isinstance(cell, bytes):
        return cell.hex()
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def folded(name: object) -> str:
    """Return a name in lower case, with underscores as spaces, for comparing."""
    return tidy(str(name).replace("_", " ")).casefold()


def bare(name: object) -> str:
    """Return a name as `folded` does, and also without accents and spaces."""
    letters = unicodedata.normalize("NFKD", folded(name))
    return "".join(char for char in letters if not unicodedata.combining(char) and char != " ")


def words(name: str) -> list[str]:
    """Split a name at anything but a letter, and where a capital follows a small letter."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Return the positions of ``name``, ignoring case and then accents only if need be."""
    for spelling in (tidy, folded, bare):
        if found := [k for k, other in enumerate(names) if spelling(other) == spelling(name)]:
            return found
    return []


def count_present(wanted: Iterable[str], names: Iterable[object]) -> int:
    """Count how many of the ``wanted`` names occur."""
    return len({bare(name) for name in wanted} & {bare(name) for name in names})


def numbered(names: Sequence[str], used: set[str], *, ignore_case: bool = False) -> list[str]:
    """Add .1, .2 and so on to the names that are ``used`` or repeat, and mark all as used."""
    key: Callable[[str], str] = str.lower if ignore_case else lambda name: name
    used.update([key(name) for name in used])
    waiting, result = set(map(key, names)), []
    for name in names:
        new, count = name, 0
        while key(new) in used or (count and key(new) in waiting):
            count += 1
            new = f"{name}.{count}"
        used.add(key(new))
        result.append(new)
    return result


def distinct_names(names: list[str], used: set[str], *, ignore_case: bool = False) -> list[str]:
    """Do as `numbered` does, with a note for each new name."""
    result = numbered(names, used, ignore_case=ignore_case)
    for name, new in zip(names, result, strict=True):
        if new != name:
            note(f"The name {name!r} is taken, so a column is called {new!r}.")
    return result
