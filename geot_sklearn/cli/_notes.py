"""Messages for the user, which go to standard error."""

from __future__ import annotations

import sys

from geot_sklearn._common._plain import plain, printable

_LONGEST = 1_500  # characters; a message may quote a huge cell
_notes: list[str] = []


def say(kind: str, message: object) -> None:
    """Write one line, with any control characters from a user's file escaped."""
    text = plain(" ".join(str(message).split()))
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST - 300]} … {text[-300:]}"
    if kind == "note":
        _notes.append(text)
    sys.stderr.write(printable(f"{kind}: {text}\n", sys.stderr.encoding))


def note(message: object) -> None:
    """Report a choice that was made for the user."""
    say("note", message)


def said() -> list[str]:
    """Return the notes of this run so far, which the report repeats."""
    return list(_notes)


def forget_notes() -> None:
    """Start a new run."""
    _notes.clear()
