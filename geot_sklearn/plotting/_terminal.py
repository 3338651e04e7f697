"""The former names of the printed tables, for the modules that have not switched yet."""

from __future__ import annotations

from typing import Any

import geot_sklearn._report._columns as columns
import geot_sklearn._report._terminal as terminal

summary_text = terminal.details_text
ranking_notes = columns.answer_legend


def ranking_text(record: Any, spell: Any) -> str:
    """Return the verdict above the ranking."""
    return "\n\n".join(summary_text(record, spell).split("\n\n")[:2])
