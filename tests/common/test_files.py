import os
from pathlib import Path

import pytest

from geot_sklearn._common._files import check_writable, replacing


def side_files(path):
    return [Path(f"{path}.msk"), Path(f"{path}.aux.xml")]


def contents(folder):
    return {name: (folder / name).read_text() for name in os.listdir(folder)}


@pytest.fixture
def old(tmp_path):
    (tmp_path / "m.tif").write_text("old")
    (tmp_path / "m.tif.msk").write_text("old mask")
    return tmp_path / "m.tif"


def test_side_files_go_with_the_old_file_and_come_with_the_new(tmp_path, old):
    with replacing(old, read_back=Path.read_text, side_files=side_files) as draft:
        draft.write_text("new")
        Path(f"{draft}.aux.xml").write_text("new notes")
    assert contents(tmp_path) == {"m.tif": "new", "m.tif.aux.xml": "new notes"}


def test_a_draft_that_does_not_read_back_changes_nothing(tmp_path, old):
    def read_back(draft):
        raise RuntimeError(f"{draft} ends early")

    with (
        pytest.raises(OSError, match=r"\(m.tif ends early\). The old file is unchanged"),
        replacing(old, read_back=read_back, side_files=side_files) as draft,
    ):
        draft.write_text("ne")
    assert contents(tmp_path) == {"m.tif": "old", "m.tif.msk": "old mask"}


def test_side_files_return_if_the_last_move_fails(tmp_path, old, monkeypatch):
    def replace(source, target):
        if target == old:
            raise PermissionError("another program has it open")
        os.replace(source, target)
        return target

    def write():
        with replacing(old, side_files=side_files) as draft:
            draft.write_text("new")
            Path(f"{draft}.msk").write_text("new mask")

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(PermissionError):
        write()
    assert contents(tmp_path) == {"m.tif": "old", "m.tif.msk": "old mask"}


def test_a_path_is_checked_without_a_trace(tmp_path):
    check_writable(tmp_path / "m.tif")
    with pytest.raises(ValueError, match="cannot be written"):
        check_writable(tmp_path / "no folder" / "m.tif")
    with pytest.raises(ValueError, match="not a file"):
        check_writable(tmp_path)
    assert contents(tmp_path) == {}
