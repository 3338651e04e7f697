import pytest

from geot_sklearn._rasters import _stack


@pytest.fixture
def small_windows(monkeypatch):
    """Windows of 16 × 32 cells."""
    monkeypatch.setattr(_stack, "TILE", 16)
    monkeypatch.setattr(_stack, "_TILES_ACROSS", 2)
