"""A comparison as lines of text, for a terminal or a log."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable

import pandas as pd

from geot_sklearn._common._plain import plain
from geot_sklearn._report._columns import (
    answer_legend,
    answer_table,
    ranking_table,
    score_table,
)
from geot_sklearn._report._record import ComparisonRecord

Spelling = Callable[[str], str]  # respells the characters that a stream cannot encode

_WORD_COLUMNS = ("Model", "Standing")  # aligned left; numbers are aligned right
_WIDEST = 110  # characters in a line of prose


def answer_text(record: ComparisonRecord, spell: Spelling) -> str:
    """Return the short answer: the verdict, and a table of gap, skill, RMSE and bias."""
    below = [*record.failures, *answer_legend(record)]
    blocks = [
        _paragraphs([record.verdict], spell),
        _table(answer_table(record), spell),
        _paragraphs(below, spell),
    ]
    return "\n\n".join(filter(None, blocks))


def details_text(record: ComparisonRecord, spell: Spelling) -> str:
    """Return the verdict, the whole ranking and the pooled scores."""
    local_error = (
        "Local error: the cost of moving errors to opposite ones within "
        f"{record.units.cost(record.reach)}, or of leaving them, {record.extent}"
    )
    about = [record.units.note(), *record.failures]
    if record.pooled.spread is not None:
        about.insert(0, "Here ± is the spread over the repeats, not a confidence interval.")
    blocks = [
        _paragraphs([record.verdict], spell),
        _table(ranking_table(record), spell),
        _paragraphs([*answer_legend(record), f"{local_error.rstrip(', ')}."], spell),
        _table(score_table(record, record.pooled.scores.columns), spell),
        _paragraphs(about, spell),
    ]
    return "\n\n".join(filter(None, blocks))


def _table(cells: pd.DataFrame, spell: Spelling) -> str:
    """Align a table, never cutting it short. Units go under their headings."""
    from rich.cells import cell_len

    headings = [str(name).partition(" (") for name in [cells.index.name, *cells.columns]]
    head = [[name for name, _, _ in headings]]
    if any(unit for _, _, unit in headings):
        head.append([f"({unit}" if unit else "" for _, _, unit in headings])
    rows = [[spell(plain(cell)) for cell in row] for row in [*head, *cells.itertuples()]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        padded = []
        for heading, cell, width in zip(head[0], row, widths, strict=True):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if heading in _WORD_COLUMNS else padding + cell)
        lines.append("  ".join(padded).rstrip())
    lines.insert(len(head), spell("─") * (sum(widths) + 2 * len(widths) - 2))
    return "\n".join(lines)


def _paragraphs(texts: Iterable[str], spell: Spelling) -> str:
    """Put each text on its own line. Wrap them only for a terminal, so logs stay searchable."""
    lines = [spell(plain(text)) for text in texts if text]
    if getattr(sys.stdout, "isatty", bool)():
        width = min(shutil.get_terminal_size().columns, _WIDEST)
        lines = [textwrap.fill(line, width, break_on_hyphens=False) for line in lines]
    return "\n".join(lines)
