"""A self-contained HTML page, from sections of text, tables and figures."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geot_sklearn._common._plain import plain

WIDE = (8.4, 4.2)  # inches, for a chart that has a row to itself


class Picture(NamedTuple):
    """A PNG in base 64, and what it shows."""

    data: str
    caption: str


@dataclass
class Section:
    """A part of the page. All its text is escaped.

    Attributes
    ----------
    notes, footnotes : list of str
        Paragraphs above the tables, and in small print below them.
    tables : list of DataFrame
        Cells of text. The first heading is the name of the index.
    facts, meanings : dict
        A list of names and values, and an explanation of each column of the tables.
    key : Picture, optional
        The colour scale or legend that the pictures share.
    across : int
        The most pictures in a row.
    minor : bool
        Whether it is a subsection, which folds with the section before it.
    """

    heading: str
    notes: list[str] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)
    key: Picture | None = None
    across: int = 2
    minor: bool = False
    footnotes: list[str] = field(default_factory=list)


class Screen(NamedTuple):
    """A section beside a map, which together fit on one screen."""

    text: Section
    map: Picture | None = None


class Page(NamedTuple):
    """The page from top to bottom, except that a ``predicted`` map follows the title."""

    title: str
    verdict: str
    answer: Screen
    sections: list[Section]
    predicted: Screen | None = None

    @property
    def chapters(self) -> list[list[Section]]:
        """Each section that folds, followed by its subsections."""
        chapters: list[list[Section]] = []
        for section in self.sections:
            if not section.minor:
                chapters.append([])
            chapters[-1].append(section)
        return chapters


def picture(
    draw: Callable[..., Any],
    caption: str,
    size: tuple[float, float] = (5.4, 4.8),
    box: tuple[float, float, float, float] | None = None,
) -> Picture:
    """Call ``draw(ax=...)`` on a figure that no window or notebook knows of.

    The axes fill the ``box`` if there is one, which halves the time that a map takes.
    """
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(figsize=size, dpi=130))
    canvas.figure.set_layout_engine("none" if box else "compressed")
    with warnings.catch_warnings():
        # The caption beside the figure shows a name that the font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw(ax=canvas.figure.add_axes(box) if box else canvas.figure.subplots())
        canvas.draw()
    return Picture(_small_png(np.asarray(canvas.buffer_rgba())), caption)


def _small_png(pixels: Any) -> str:
    """Trim the margins and keep 256 colours, which takes a third of the bytes."""
    from PIL import Image

    paper = pixels[0, 0]
    inked = pixels.view(np.uint32)[..., 0] != paper.view(np.uint32)
    # Choosing the colours from a sample is several times faster, and looks the same.
    # Each colour of the sample counts once, or the few pixels of a colour bar would get none.
    ink = pixels.view(np.uint32)[..., 0][inked]
    sample = np.unique(ink[:: 1 + len(ink) // 20_000]).view(np.uint8).reshape(-1, 4)[:, :3]
    palette = Image.fromarray(np.vstack([sample, paper[:3]])[None]).quantize(255)
    image = Image.fromarray(pixels).convert("RGB")
    codes = np.asarray(image.quantize(palette=palette, dither=Image.Dither.NONE))
    small = Image.fromarray(np.where(inked, codes, np.uint8(255)))
    colors = (palette.getpalette() or [])[: 3 * 255]
    small.putpalette(colors + [0] * (3 * 255 - len(colors)) + paper[:3].tolist())
    buffer = io.BytesIO()
    small.crop(Image.fromarray(inked).getbbox()).save(buffer, "png")
    return base64.b64encode(buffer.getvalue()).decode()


def _as_plain_text(value: Any) -> Any:
    """Spell out control characters, but leave the markup that a macro has made."""
    from markupsafe import Markup

    return value if isinstance(value, Markup) else plain(value)


def render(page: Page, whole_page: bool = True) -> str:
    """Return the page, or just its body and style for a notebook."""
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, finalize=_as_plain_text, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        Path(__file__).with_name("report.jinja").read_text("utf-8")
    )
    return template.render(page=page, whole_page=whole_page)
