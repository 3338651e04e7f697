"""Writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft beside ``path``, and move it there once it is complete."""
    path = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".geot-", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        yield draft
        draft.replace(path)
