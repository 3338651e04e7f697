"""A self-contained HTML page, from sections of text, tables and figures."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from geot_sklearn.plotting._text import plain


class Picture(NamedTuple):
    """A PNG in base 64, and what it shows."""

    data: str
    caption: str


@dataclass
class Section:
    """A part of the page. All its text is escaped."""

    heading: str
    notes: list[str] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)


def picture(
    draw: Callable[..., Any], caption: str, size: tuple[float, float] = (5.4, 4.8)
) -> Picture:
    """Call ``draw(ax=...)`` on a figure that no window or notebook knows of."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(ax=figure.subplots())
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The caption beside the figure shows a name that the font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="png", dpi=130, bbox_inches="tight")
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption)


def _as_text(value: Any) -> str:
    return (
        value
        if isinstance(value, str) and value.isascii() and value.isprintable()
        else plain(value)
    )


def render(title: str, verdict: str, sections: list[Section], whole_page: bool = True) -> str:
    """Return the page, or just its body and style for a notebook."""
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, finalize=_as_text, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        Path(__file__).with_name("report.jinja").read_text("utf-8")
    )
    return template.render(
        title=title, verdict=verdict, sections=sections, whole_page=whole_page
    )
