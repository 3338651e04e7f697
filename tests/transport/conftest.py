import numpy as np
import pytest

from geot_sklearn.costs import _paths
from geot_sklearn.transport import _choice, _merge, _multiscale, _nearest, _partial, _quick

# Limits that send even the smallest problem to each solver.
SOLVERS = {
    "pot": {},
    "settled": {(_choice, "_TINY"): 0, (_choice, "_LARGE"): np.inf},
    "compiled": {(_choice, "_TINY"): 0, (_choice, "_LARGE"): 0},
    "no matrix": {
        (_partial, "_MERGE_ABOVE"): 0,
        (_quick, "_SMALL"): 0,
        (_merge, "_SPARSE_ABOVE"): 0,
        (_multiscale, "_COARSEST"): 100,
        (_paths, "_TABLE"): 0,
        (_nearest, "_MERGE_ABOVE"): 0,
        (_nearest, "_TREE_ABOVE"): 0,
    },
}


@pytest.fixture(params=SOLVERS)
def solver(request, monkeypatch):
    for (module, name), value in SOLVERS[request.param].items():
        monkeypatch.setattr(module, name, value)
    return request.param
