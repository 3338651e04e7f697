"""Messages about a file, which name arguments in Python and flags on the command line."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from geot_sklearn._common._warnings import warn

_FLAGS = ContextVar("flags", default=False)


class FileWarning(UserWarning):
    """The reader made a choice about a file, or doubts one of its values.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FileWarning)  # stop at any doubt
    """


def note(message: str) -> None:
    """Warn of a choice or a doubt."""
    warn(message, FileWarning)


def announce(message: str) -> None:
    """Tell what the command line found. In Python the result shows it, so nothing is said."""
    if _FLAGS.get():
        note(message)


def option(name: str, value: str | float | None = None) -> str:
    """Spell an option, and a value for it, as the user would type them."""
    if not _FLAGS.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return flag
    text = shlex.quote(value) if isinstance(value, str) else f"{value:.15g}"
    return f"{flag}{'=' if text.startswith('-') else ' '}{text}"


@contextmanager
def naming_flags() -> Iterator[None]:
    """Speak to a user of the command line."""
    token = _FLAGS.set(True)
    try:
        yield
    finally:
        _FLAGS.reset(token)
