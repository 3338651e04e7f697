"""The command line from start to finish, each run in a new process."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import best_times, report
from geot_sklearn.datasets._files import fetch


def timed(label, command, folder, repeats):
    arguments = [sys.executable, "-m", "geot_sklearn", *command.split()]
    run = partial(subprocess.run, arguments, cwd=folder, capture_output=True, check=True)
    report(label, f"{best_times([run], repeats)[0][0]:6.1f} s")


def main():
    with tempfile.TemporaryDirectory() as folder:
        values = np.random.default_rng(0).random((40, 4)) + np.array([8, 47, 0, 0])
        table = pd.DataFrame(values, columns=["lon", "lat", "a", "b"])
        table.to_csv(Path(folder, "small.csv"), index=False)
        timed("score, 40 rows", "score small.csv --observed a --predicted b", folder, 4)

        Path(folder, "housing.csv").write_bytes(
            Path(fetch("california/housing.csv")).read_bytes()
        )
        compare = "compare housing.csv --target median_house_value"
        timed("compare, 20,640 rows", compare, folder, 1)
        timed(
            "compare with --report, 20,640 rows", f"{compare} --report report.html", folder, 1
        )


if __name__ == "__main__":
    main()
