"""Users' text, made safe to show."""

from __future__ import annotations

import unicodedata


def plain(text: object) -> str:
    """Spell out the characters that could steer a terminal or reorder a line."""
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
