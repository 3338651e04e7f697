"""Users' text, made safe to show."""

from __future__ import annotations

import unicodedata

_SPELT = {"φ": "phi", "²": "2", "×": "x", "±": "+/-", "–": "-", "−": "-", "─": "-", "…": "..."}


def plain(text: object) -> str:
    """Escape control characters, which could command a terminal or reorder a line."""
    text = str(text)
    if text.isascii() and text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(char) in ("LRE", "RLE", "LRO", "RLO", "LRI", "RLI", "FSI")
        else char
        for char in text
    )


def printable(text: str, encoding: str | None) -> str:
    """Respell the characters that a stream with this encoding would refuse."""
    if encoding is None or _encodes(text, encoding):
        return text
    spelt = (char if _encodes(char, encoding) else _SPELT.get(char, char) for char in text)
    return "".join(spelt).encode(encoding, "backslashreplace").decode(encoding)


def _encodes(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True
