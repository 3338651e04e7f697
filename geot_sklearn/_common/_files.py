"""Writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft beside ``path``, and move it there once it is complete.

    A symbolic link stays, and the file that it points to is replaced. That file keeps
    its mode and, where the system allows, its owner and group.
    """
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not target.is_file():
        raise OSError(f"{path} is not a file that can be written.")
    with tempfile.TemporaryDirectory(prefix=".geot-", dir=target.parent) as folder:
        draft = Path(folder) / path.name  # the link's own suffix says what to write
        yield draft
        if target.exists():
            _copy_access(target.stat(), draft)
        draft.replace(target)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file by text in UTF-8."""
    with replacing(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8")


def _copy_access(old: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))
