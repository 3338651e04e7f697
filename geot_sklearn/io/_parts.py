"""Choosing among the sheets, layers or members of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from geot_sklearn._common._checks import preview
from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import count_present, matches


def choose_part(
    parts: Mapping[str, Sequence[Any]], name: str, asked: str | None, wanted: Sequence[str]
) -> str:
    """Return the part that was asked for, or the only one that holds the wanted columns."""
    titles = list(parts)
    if not titles:
        raise ValueError(f"{name} holds no table.")
    if asked is not None:
        if found := matches(asked, titles):
            return titles[found[0]]
        raise ValueError(
            f"{option('sheet', asked)} is not in {name}, which has {preview(titles, 20)}."
        )
    if len(titles) == 1:
        return titles[0]
    fitting = [
        title
        for title in titles
        if count_present(wanted, parts[title]) == count_present(wanted, wanted)
    ]
    if len(fitting) != 1:
        raise ValueError(
            f"{name} holds several tables: {preview(titles, 20)}. Choose one with "
            f"{option('sheet')}."
        )
    note(
        f"{name}: reading {fitting[0]!r}, the only table with these columns; {option('sheet')} "
        "overrides."
    )
    return fitting[0]
