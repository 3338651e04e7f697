"""A disk that fills up, for the tests of everything that writes."""

from contextlib import contextmanager

import pytest

resource = pytest.importorskip("resource")


@contextmanager
def disk_full_at(size):
    """Fail every write beyond ``size`` bytes of any file. Python ignores the signal for it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
