"""Writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_DRAFT_PREFIX = ".geot-"


@contextmanager
def replacing(
    path: Path,
    *,
    read_back: Callable[[Path], object] | None = None,
    side_files: Callable[[Path], Iterable[Path]] | None = None,
) -> Iterator[Path]:
    """Yield a draft beside ``path``, and move it there once it is known to be complete.

    A symbolic link stays, and the file that it points to is replaced. That file keeps
    its mode and, where the system allows, its owner and group.

    Parameters
    ----------
    path : Path
        The file to create or replace.
    read_back : callable, optional
        Reads the whole draft, and raises an error if it is not what was written. Python's
        own files report every failed write, but GDAL ignores those that happen on closing.
    side_files : callable, optional
        Lists the files that may describe a given file, such as a raster's mask. Those of
        the old file are removed with it, and those of the draft move with the draft.
    """
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not target.is_file():
        raise OSError(f"{path} is not a file that can be written.")
    with tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=target.parent) as folder:
        draft = Path(folder) / path.name  # the link's own suffix says what to write
        try:
            yield draft
            _flush_to_disk(draft)
        except OSError as error:
            named = {str(error.filename or draft), str(error.filename2)}
            if error.errno is None or str(draft) not in named:
                raise  # it has its own words, or is about another file
            raise write_failure(path, error.strerror) from error
        if read_back is not None:
            try:
                read_back(draft)
            except Exception as error:  # each library has its own ways to fail
                reason = str(error).replace(str(draft), path.name).rstrip(".")
                raise write_failure(
                    path, f"it did not read back whole, so the disk may be full ({reason})"
                ) from error
        if target.exists():
            _copy_access(target.stat(), draft)
        _swap(draft, path, target, side_files or (lambda _: ()))


def write_failure(path: Path, reason: object) -> OSError:
    """Return the error for a write that failed, and so changed nothing."""
    kept = " The old file is unchanged." if path.exists() else ""
    return OSError(f"{path} could not be written: {str(reason).rstrip('.')}.{kept}")


def check_writable(path: Path) -> None:
    """Raise a ValueError now if `replacing` would fail for lack of a folder or a permission."""
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not (target.is_file() and os.access(path, os.W_OK)):
        raise ValueError(f"{path} is not a file that can be written.")
    try:
        with tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=target.parent) as folder:
            Path(folder, path.name).write_bytes(b"\0")  # an empty file fits on a full disk
    except OSError as error:
        raise ValueError(f"{path} cannot be written: {error.strerror}.") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file by text in UTF-8."""
    write_bytes(Path(path), text.encode("utf-8"))


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file by ``content``."""

    def read_back(draft: Path) -> None:
        if draft.read_bytes() != content:
            raise OSError("its bytes differ")

    with replacing(path, read_back=read_back) as draft:
        draft.write_bytes(content)


def _flush_to_disk(draft: Path) -> None:
    """Wait for the disk. A network drive or a quota may refuse the bytes only then."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())


def _swap(
    draft: Path, path: Path, target: Path, side_files: Callable[[Path], Iterable[Path]]
) -> None:
    """Put the draft and its side files in place of the old ones, or undo every step."""
    # Programs look for side files beside the name that they open: the link or its target.
    old = [each for name in (path, target) for each in side_files(name)]
    new = [each for each in dict.fromkeys(side_files(draft)) if each.is_file()]
    with ExitStack() as cleanup, ExitStack() as undo:
        for side_file in old:
            if side_file.is_file():
                folder = tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=side_file.parent)
                set_aside = side_file.replace(Path(cleanup.enter_context(folder), "old"))
                undo.callback(set_aside.replace, side_file)
        for side_file in new:
            _flush_to_disk(side_file)
            moved = shutil.move(side_file, path.with_name(side_file.name))
            undo.callback(os.unlink, moved)
        draft.replace(target)
        undo.pop_all()


def _copy_access(old: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))
