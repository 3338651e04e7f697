import warnings
from pathlib import Path

import pytest

from geot_sklearn.io import FileWarning, read_table
from tests.cli.conftest import homes, run  # noqa: F401


@pytest.fixture
def inputs():
    """Made-up files as other programs export them. The target is ``v``."""
    return Path(__file__).parent / "inputs"


@pytest.fixture
def read(tmp_path):
    """Read some text as a file; the frame's ``attrs["said"]`` has the warnings."""

    def read(text, name="t.csv", **options):
        (tmp_path / name).write_bytes(text.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FileWarning)
            frame = read_table(tmp_path / name, **options)
        frame.attrs["said"] = " ".join(str(each.message) for each in caught)
        return frame

    return read
