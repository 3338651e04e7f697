import runpy
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "coefficient_maps.py"


def test_coefficient_maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(EXAMPLE))
    assert found["table"].columns.tolist() == ["OLS", "Lag", "Error", "Durbin"]
    assert found["table"].loc["rho", "OLS"] == ""
    summary = found["local"]["MGWR"].summary()
    assert summary.bandwidth.tolist() == [101, 101, 117, 157]
    assert summary.significant.iloc[1:].tolist() == pytest.approx([130 / 159, 0, 1])
    assert (tmp_path / "coefficient_maps.png").exists()
