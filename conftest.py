"""Settings that the tests and the doctests share."""

import os
import re
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
os.environ["SCIPY_ARRAY_API"] = "1"  # or one of scikit-learn's estimator checks skips
# Test workers already fill the cores.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    """Skip a test marked ``data("folder")`` where that data set is absent."""
    root = os.environ.get("GEOT_SKLEARN_DATA")
    folders = [folder for mark in item.iter_markers("data") for folder in mark.args]
    if isinstance(item, pytest.DoctestItem):
        folders += re.findall(r"\.fetch_(\w+)$", item.name)
    for folder in folders:
        if not (root and (Path(root) / folder).is_dir()):
            pytest.skip(f"needs the third-party data in $GEOT_SKLEARN_DATA/{folder}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Fail a skipped test where everything is meant to be installed."""
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    """Likewise for a skipped module."""
    return _forbid_skip((yield))


def _forbid_skip(report):
    if report.skipped and os.environ.get("GEOT_SKLEARN_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
