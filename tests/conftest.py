import runpy
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

from geot_sklearn.datasets import load_georgia


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run an example in an empty folder, and return its variables."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))

    return run


@pytest.fixture
def field():
    """120 rows with a smooth spatial signal, under shuffled labels."""
    rng = np.random.default_rng(0)
    index = rng.permutation(120) + 100
    X = pd.DataFrame(rng.uniform(0, 1000, (120, 2)), index, ["x", "y"])
    X[["a", "b"]] = rng.normal(size=(120, 2))
    y = 20 + 2 * X.a - X.b + 3 * np.sin(X.x / 200) + rng.normal(0, 0.5, 120)
    return X, y


@pytest.fixture
def geo_field(field):
    X, y = field
    points = geopandas.points_from_xy(X.x + 500_000, X.y + 5_000_000, crs=32632)
    return geopandas.GeoDataFrame(X[["a", "b"]], geometry=points), y


@pytest.fixture(scope="session")
def georgia():
    return load_georgia()
