"""Splitting delimited text into cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from geot_sklearn.io import _settings
from geot_sklearn.io._messages import option
from geot_sklearn.io._names import count_present

_DELIMITERS = ("\t", ";", "|", ",")  # a comma may be a decimal one, so it comes last
_SNIFFED = 200  # rows


def split(
    text: str, name: str, delimiter: str | None, wanted: Sequence[str]
) -> tuple[list[list[str]], list[int], str]:
    """Return the rows that are not empty, the line on which each ends, and the delimiter."""
    lines = max(text.count("\n"), text.count("\r"))
    _settings.check_limit(name, lines - 1, _settings.MAX_ROWS, "rows")
    skipped = 0
    if declared := re.match(r'"?sep=(.)"?[^\r\n\w]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, delimiter, skipped = text[declared.end() :], delimiter or declared[1], 1
    delimiter = delimiter or _sniff(text[:2_000_000], wanted)
    # A row has one cell more than it has delimiters.
    _settings.check_limit(name, text.count(delimiter) + lines, _settings.MAX_CELLS, "cells")
    rows, numbers = [], [0]
    try:
        for line, row in _rows(text, delimiter):
            rows.append(row)
            numbers.append(line + skipped)
    except csv.Error as error:
        raise ValueError(
            f"{name} cannot be split into cells after line {numbers[-1]} ({error}). Look for "
            f"a quote that is not closed, or give {option('delimiter')}."
        ) from None
    return rows, numbers[1:], delimiter


def _sniff(sample: str, wanted: Sequence[str]) -> str:
    fitness = {each: _fitness(sample, each, wanted) for each in _DELIMITERS}
    best = max(fitness, key=lambda each: fitness[each])
    # Spaces, as R's write.table uses, are in any text, and count only if nothing else does.
    named, even = _fitness(sample, " ", wanted)
    lines = sum(bool(line.strip()) for line in sample.splitlines()[:_SNIFFED])
    alone = not fitness[best][1] and even >= max(2, lines - 1) and re.search(r" -?\d", sample)
    return " " if alone or (named > 1 and not fitness[best][0] and even >= lines - 1) else best


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter != " " and '" ' in text:  # padding after a closing quote
        ends = f"{re.escape(delimiter)}\r\n"
        text = re.sub(f'(?<![^{ends}])( *+"(?:[^"]++|"")*+")(?: +(?=[{ends}]|$))?', r"\1", text)
    csv.field_size_limit(50_000_000)  # a polygon in one cell can be long
    source = io.StringIO(text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    for row in reader:
        if "".join(row).strip():
            yield reader.line_num, row


def _fitness(sample: str, delimiter: str, wanted: Sequence[str]) -> tuple[int, int]:
    """Rate a delimiter by the wanted names that it yields, then by rows of equal length."""
    rows = []
    try:
        for _, row in itertools.islice(_rows(sample, delimiter), _SNIFFED):
            rows.append(row)
    except csv.Error:
        pass  # the sample may end inside a quote; the rows before it still count
    widths = Counter(len(row) for row in rows if len(row) > 1)
    named = max((count_present(wanted, row) for row in rows[:50] if len(row) > 1), default=0)
    return named, max(widths.values(), default=0)
