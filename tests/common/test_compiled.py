import importlib
import os
import subprocess
import sys

import pytest

from tests.common.full_disk import disk_full_at

HELPER = """
from geot_sklearn._common._compiled import compiled
STEP = {step}

@compiled
def move(x):
    return x {sign} STEP
"""
SOLVER = """
from geot_sklearn._common._compiled import compiled
from made_up_helper import move

@compiled
def solve(x):
    return 10 * move(x)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Install two modules, and import them afresh as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "made_up_solver.py").write_text(SOLVER)

    def start(step=1, sign="+", above=""):
        (tmp_path / "made_up_helper.py").write_text(above + HELPER.format(step=step, sign=sign))
        importlib.invalidate_caches()
        forget()
        return importlib.import_module("made_up_solver").solve

    def forget():
        for name in ("made_up_solver", "made_up_helper"):
            sys.modules.pop(name, None)

    yield start
    forget()


def answer_and_hits(solve):
    return solve(5), sum(solve.stats.cache_hits.values())


def test_only_a_change_in_the_code_that_runs_is_compiled_again(start):
    assert answer_and_hits(start()) == (60, 0)
    assert answer_and_hits(start(above="# A comment\nUNUSED = 3\n")) == (60, 1)
    assert answer_and_hits(start(sign="-")) == (40, 0)
    running = start(step=2, sign="-")
    upgraded = start(step=3, sign="-")  # before the running process has compiled
    assert [answer_and_hits(running), answer_and_hits(upgraded)] == [(30, 0), (20, 0)]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", lambda content: content[:2000] + b"\xff" * 64 + content[2064:]),
    ],
)
def test_a_damaged_cache_is_mended(start, tmp_path, suffix, damage):
    start()(5)
    for file in tmp_path.glob(f"__pycache__/*.{suffix}"):
        file.write_bytes(damage(file.read_bytes()))
    assert [answer_and_hits(start()), answer_and_hits(start())] == [(60, 0), (60, 1)]


def test_a_save_that_fails_halfway_leaves_no_stale_code(start):
    start()(5)
    upgraded = start(step=2)
    with disk_full_at(2_000):  # room for the index, but not for the machine code
        assert upgraded(5) == 70
    assert answer_and_hits(start(step=2)) == (70, 0)


WITHOUT_JIT = """
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from geot_sklearn import ot_error
from geot_sklearn.transport import _dense_simplex, _merge, _multiscale, _partial, _quick

points = np.random.default_rng(0).random((100, 2))
cost, ones = cdist(points[:50], points[50:]), np.ones(50, np.int64)
best = cost[linear_sum_assignment(cost)].sum()
(rows, columns, mass), _, _ = _dense_simplex.solve_in_units(cost, ones, ones)
assert np.isclose(cost[rows, columns] @ mass, best)
_partial._MERGE_ABOVE = _quick._SMALL = _merge._SPARSE_ABOVE = 0
_multiscale._COARSEST = 100
assert np.isclose(ot_error(np.repeat([0, 1], 50), np.repeat([1, 0], 50), points), best)
"""


def test_the_solvers_run_as_plain_python():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error", "-c", WITHOUT_JIT]
    subprocess.run(command, check=True, env=environment)
