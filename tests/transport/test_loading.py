import subprocess
import sys

from geot_sklearn.transport import _pot_loader

PROGRAM = """
import sys
from geot_sklearn import ot_error
assert ot_error([0, 2], [2, 0], [0, 3]) == 6
assert not {"ot", "torch", "numba"} & {name.split(".")[0] for name in sys.modules}
import os
os.environ["POT_BACKEND_DISABLE_PYTORCH"] = "1"
import numpy as np, ot
x, y = np.array([0.0, 1.0]), np.array([2.0, 5.0])
assert ot.emd2([0.5, 0.5], [0.5, 0.5], ot.dist(x[:, None], y[:, None])) == 10
assert ot.lp.emd_wrap.dist(x[:, None], y[:, None]).tolist() == [[4, 25], [1, 16]]
assert ot.emd2_1d(x, y) == 10
assert ot_error([0, 2], [2, 0], [0, 3]) == 6
"""


def test_a_solve_imports_no_pot_and_leaves_it_working():
    subprocess.run([sys.executable, "-W", "error", "-c", PROGRAM], check=True)


def test_pot_is_imported_whole_where_its_solvers_are_not_found(monkeypatch):
    monkeypatch.delitem(sys.modules, "ot", raising=False)
    monkeypatch.setattr(_pot_loader, "find_spec", lambda name: None)
    monkeypatch.setattr(_pot_loader.importlib, "import_module", lambda name: name)
    assert _pot_loader.pot_solvers.__wrapped__() == "ot.lp.emd_wrap"
