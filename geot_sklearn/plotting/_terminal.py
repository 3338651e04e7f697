"""A comparison as lines of text, for a terminal or a log."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from geot_sklearn._common._plain import plain
from geot_sklearn.plotting._findings import Summary
from geot_sklearn.plotting._tables import ranking_table, score_table

Spelling = Callable[[str], str]  # respells what the stream could not encode


def summary_text(summary: Summary, spell: Spelling) -> str:
    """Return the verdict, the ranking and the other scores."""
    scores = score_table(summary.scores.loc[summary.order], summary.units, summary.spread)
    about = [summary.units.note(), *summary.failures]
    if summary.spread is not None:
        about.insert(0, "Here ± is the spread over the repeats, not a confidence interval.")
    blocks = [
        ranking_text(summary, spell),
        _lines(ranking_notes(summary), spell),
        table_text(scores, spell),
        _lines(about, spell),
    ]
    return "\n\n".join(filter(None, blocks))


def ranking_text(summary: Summary, spell: Spelling) -> str:
    """Return the verdict above the ranking."""
    table = table_text(ranking_table(summary, shares=True), spell, left=2)
    return f"{_lines([summary.verdict], spell)}\n\n{table}"


def ranking_notes(summary: Summary) -> list[str]:
    """Explain the ranking in two lines."""
    return [
        "Local error: the cost of moving errors to opposite ones within "
        f"{summary.units.cost(summary.reach)}, or writing them off.",
        "Skill: the share of the baseline's local error that is avoided, ± its standard error.",
    ]


def table_text(cells: pd.DataFrame, spell: Spelling, left: int = 1) -> str:
    """Align a table, never cutting it short. Units go under their headings."""
    from rich.cells import cell_len

    headings = [name.partition(" (") for name in [cells.index.name, *cells.columns]]
    head = [[name for name, _, _ in headings], [f"({u}" * bool(u) for _, _, u in headings]]
    head = head[: 1 + any(head[1])]
    rows = [[spell(plain(cell)) for cell in row] for row in [*head, *cells.itertuples()]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (
            cell + gap if position < left else gap + cell
            for position, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        lines.append("  ".join(padded).rstrip())
    lines.insert(len(head), spell("─") * (sum(widths) + 2 * len(widths) - 2))
    return "\n".join(lines)


def _lines(lines: list[str], spell: Spelling) -> str:
    return "\n".join(spell(plain(line)) for line in lines if line)
