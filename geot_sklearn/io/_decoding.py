"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from geot_sklearn.io._messages import note, option
from geot_sklearn.io._names import folded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_CODE_PAGES = (*_WINDOWS, "cp932", "gb18030", "cp949", "cp950", "cp874", "cp850", "mac_roman")
_SAMPLE = 200_000


def decode(content: bytes, name: str, encoding: str | None, wanted: Sequence[str]) -> str:
    """Decode a file, in which the column names ``wanted`` are expected."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:2000])
    if encoding is None:
        if b"\0" in content.rstrip(b"\0"):
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise ValueError(
                f"{name} is not text: it has a NUL byte on line {line}. Save it as CSV, or "
                "give it its true suffix."
            )
        try:
            return _clean(content.decode("utf-8"))
        except UnicodeDecodeError:
            text = content.decode("utf-8", "replace")
        stray = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray and stray < 5:
            note(
                f"{name} is UTF-8 but for {stray} bytes, shown as \ufffd; {option('encoding')} "
                "overrides."
            )
            return _clean(text)
        encoding = _code_page(content, name, wanted)
    try:
        return _clean(content.decode(encoding))
    except UnicodeError as error:
        raise ValueError(
            f"{name} is not valid {encoding} ({error}). Check {option('encoding')}."
        ) from None
    except LookupError:
        raise ValueError(
            f"{option('encoding', encoding)} is not known; try utf-8 or cp1252."
        ) from None


def _clean(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(content: bytes, name: str, wanted: Sequence[str]) -> str:
    """Choose the code page that spells the wanted names, or else the likeliest."""
    from charset_normalizer import from_bytes

    lines = content[: 25 * _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())[:_SAMPLE]
    foreign = [folded(each) for each in wanted if not each.isascii()]
    readable = []
    for page in _CODE_PAGES:
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        readable.append(page)
    spelling = [
        page
        for page in readable
        if all(each in folded(sample.decode(page, "ignore")) for each in foreign)
    ]
    pages = spelling or readable
    # Statistics tell scripts apart, but not one Latin page from another.
    if re.search(rb"[\x80-\xff]{3}", sample):
        guess = from_bytes(sample, cp_isolation=pages).best()
        pages = [guess.encoding] if guess else pages
    note(
        f"{name} is not UTF-8, and was read as {pages[0]}. If names look wrong, give the "
        f"code page with {option('encoding')}."
    )
    return pages[0]
