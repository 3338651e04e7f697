import configparser
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    "_common",
    "space",
    "costs",
    "transport",
    "_rasters",
    "_routing",
    "metrics",
    "io",
    "plotting",
    "_report",
    "models",
    "model_selection",
    "mapping",
    "nn",
    "datasets",
    "cli",
]


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def test_imports_point_up_the_layers():
    for position, layer in enumerate(LAYERS):
        for path in (ROOT / "geot_sklearn" / layer).rglob("*.py"):
            used = re.findall(
                r"^ *from geot_sklearn\.(\w+)", path.read_text("utf-8"), re.MULTILINE
            )
            assert set(used) <= set(LAYERS[: position + 1]), path


def test_heavy_libraries_load_late_and_small_problems_never_load_numba():
    heavy = [
        "ot",
        "libpysal",
        "esda",
        "spreg",
        "mgwr",
        "geopandas",
        "matplotlib",
        "numba",
        "torch",
    ]
    found = python(
        "import sys, geot_sklearn, geot_sklearn.datasets, numpy as np\n"
        f"print([name for name in {heavy} if name in sys.modules])\n"
        "geot_sklearn.ot_error(*np.random.default_rng(0).random((3, 1000)))\n"
        "print('numba' in sys.modules)"
    )
    assert found.split() == ["[]", "False"]


def test_without_torch_only_nn_fails_and_says_what_to_install():
    found = python(
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(name, *_):\n"
        "        if name == 'torch': raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, Absent)\n"
        "import geot_sklearn\n"
        "print(geot_sklearn.ot_error([0, 1], [1, 0], [0, 5]))\n"
        "try: import geot_sklearn.nn\n"
        "except ImportError as error: print(error)"
    )
    assert found.startswith("5.0\n")
    assert "pip install torch" in found


def test_every_package_ships():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    found = {
        ".".join(path.parent.relative_to(ROOT).parts)
        for path in ROOT.glob("geot_sklearn/**/__init__.py")
    }
    assert set(config["options"]["packages"].split()) == found | {"geot_sklearn._data"}
