"""The command line from start to finish, beside release 0.1.0 as git has it.

A number as the argument compares that many rows of California's 20,640, for a quick trial.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import best_times, report, report_ratio
from geot_sklearn.datasets._files import fetch

RELEASE = "8d1a0da"
ROOT = Path(__file__).resolve().parents[1]
SCORES = ["rmse", "r2", "bias", "ot_low", "ot_max"]  # Moran's I has corrected neighbours too
START = """
import sys
class Absent:
    def find_spec(name, *_):
        if name in {absent}: raise ModuleNotFoundError(name, name=name)
sys.meta_path.insert(0, Absent)
import geot_sklearn.cli._main as cli
assert cli.__file__.startswith({source!r})
sys.exit(cli.main())
"""


def run(source, folder, command, absent=()):
    """Run a command from the code in ``source``, in a new process; return its scores."""
    unset = ("POT_", "PYTHONDONTWRITEBYTECODE")  # as for a user who has installed it
    settings = {key: value for key, value in os.environ.items() if not key.startswith(unset)}
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            START.format(absent=absent, source=str(source)),
            *command.split(),
        ],
        cwd=folder,
        env=settings | {"PYTHONPATH": str(source)},
        capture_output=True,
        check=False,
    )
    if done.returncode:
        sys.exit(done.stderr.decode())
    return (
        pd.DataFrame(json.loads(done.stdout)["models"]).set_index("model").sort_index()[SCORES]
    )


def race(label, sources, folder, command, repeats, absent=()):
    calls = [partial(run, each, folder, f"{command} --format json", absent) for each in sources]
    times, scores = best_times(calls, repeats)
    if label:
        report_ratio(label, *times, 2)
        for name, change in (scores[0] / scores[1] - 1).abs().max(axis=1).items():
            figure = f"differ by at most {change:.1e}"
            if name in ("SLX", "SAR"):  # the release linked rows at one place to each other
                report(f"  the scores of {name}, whose neighbours are corrected,", figure)
            else:
                report(f"  the scores of {name}", figure, "1e-5", change <= 1e-5)


def main(rows=None):
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "release", filter="data")
        sources = [ROOT, folder / "release"]

        values = np.random.default_rng(0).random((40, 4)) + np.array([8, 47, 0, 0])
        pd.DataFrame(values, columns=["lon", "lat", "a", "b"]).to_csv(
            folder / "t.csv", index=False
        )
        score = "score t.csv --observed a --predicted b"
        repeats = 2 if rows else 4  # the first also compiles the bytecode
        race("score, 40 rows, with torch", sources, folder, score, repeats)
        race("score, 40 rows, without torch", sources, folder, score, repeats, ("torch",))

        housing = pd.read_csv(fetch("california/housing.csv"))
        compare = "compare t.csv --target median_house_value --report t.html"
        if not rows:  # so that both have their solvers compiled
            housing.sample(4000, random_state=0).to_csv(folder / "t.csv", index=False)
            race(None, sources, folder, f"{compare} --models LR", 1)
        housing = housing.sample(rows, random_state=0) if rows else housing
        housing.to_csv(folder / "t.csv", index=False)
        race(f"compare with --report, {len(housing):,} rows", sources, folder, compare, 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
