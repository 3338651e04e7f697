import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geot_sklearn.cli._main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more):
        code = main([*command.split(), *more])
        out, err = capsys.readouterr()
        content = json.loads(out) if out.startswith("{") else None
        table = content and pd.DataFrame(content["models"]).set_index("model")
        return SimpleNamespace(code=code, out=out, err=err, json=content, table=table)

    return run


@pytest.fixture
def homes():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": [f"{k:04d}" for k in range(7, 127, 3)]})
    table[["lon", "lat"]] = rng.uniform([8, 47], [9, 48], (40, 2)).round(5)
    table["Größe"] = rng.uniform(900, 25_000, 40).round(2)
    table["kind"] = rng.choice(["forêt", "ville", "lac"], 40)
    table["price"] = (2 * table["Größe"] + rng.normal(0, 900, 40)).round(1)
    return table
