"""Maps on public benchmarks, beside GPBoost and inverse distance weighting.

Name parts to run only those, as in ``python -m benchmarks.bench_maps kriging blend``.
Every model has its default settings, and none sees the test values.
"""

import argparse
import contextlib
import io
import math
import os
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.utils import Bunch

from benchmarks import bench_growth
from benchmarks.measure import report, report_ratio, with_peak_memory
from geot_sklearn.datasets import fetch_california, fetch_interpolation, fetch_satellite
from geot_sklearn.models import ForestRegressor, KrigingRegressor, RegressionKriging
from geot_sklearn.space._locations import as_locations

RELEASE = "58cc2f5"
ROOT = Path(__file__).resolve().parents[1]
SMALL = ("sic97", "sic2004", "walker")
CALIFORNIA_SAMPLES = (300, 1_000, 3_000)
CALIFORNIA_TESTS = 5_000
BLEND = ("--models", "all", "--blend")
SPEED_UP = 3


def rmse(predicted, data):
    return float(np.sqrt(np.mean((np.asarray(predicted) - data.test_target.to_numpy()) ** 2)))


def inverse_distance(data):
    """Weigh the 12 nearest samples by their inverse squared distance."""
    known, new = (as_locations(X[data.coords], data.crs) for X in (data.data, data.test_data))
    distances, nearest = KDTree(known.points).query(new.points, 12)
    weights = 1 / np.maximum(distances, 1e-9) ** 2
    return np.average(data.target.to_numpy()[nearest], axis=1, weights=weights)


def gpboost_kriging(data, with_variance=False):
    """Fit GPBoost's Gaussian process with our covariance and drift; return its predictions.

    Like ours, it takes Vecchia's approximation above 1,000 rows. It has no distances on
    a sphere, so lon/lat is given as it is.
    """
    import gpboost

    def drift(X):
        features = data.data[data.feature_names]
        scaled = (X[data.feature_names] - features.mean()) / features.std()
        return np.column_stack([np.ones(len(X)), scaled])

    exact = len(data.data) <= 1_000
    model = gpboost.GPModel(
        gp_coords=data.data[data.coords].to_numpy(),
        cov_function="exponential",
        gp_approx="none" if exact else "vecchia",
    )
    model.fit(data.target.to_numpy(), X=drift(data.data))
    new, step = data.test_data, 5_000 if exact else len(data.test_data)
    batches = [
        model.predict(
            gp_coords_pred=X[data.coords].to_numpy(), X_pred=drift(X), predict_var=with_variance
        )
        for X in (new.iloc[start : start + step] for start in range(0, len(new), step))
    ]
    keys = ("mu", "var") if with_variance else ("mu",)
    return [np.concatenate([batch[key] for batch in batches]) for key in keys]


def error_of(model, data):
    model.set_params(coords=data.coords, crs=data.crs).fit(data.data, data.target)
    return rmse(model.predict(data.test_data), data)


def peers(data):
    return {
        "GPBoost": rmse(gpboost_kriging(data)[0], data),
        "inverse distance": rmse(inverse_distance(data), data),
    }


def beside(ours, others):
    listed = ", ".join(f"{name} {error:,.5g}" for name, error in others.items())
    return f"{ours:,.5g}; {listed}"


def predict_command(data, *flags, source=ROOT, limit=None):
    """Run ``predict`` from the code in ``source``; return the map and the seconds taken.

    The map is None if the run was stopped after ``limit`` seconds.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.data.assign(target=data.target).to_csv(folder / "samples.csv", index=False)
        data.test_data.to_csv(folder / "places.csv", index=False)
        command = [sys.executable, "-m", "geot_sklearn", "predict", "samples.csv", *flags]
        command += ["--target", "target", "--at", "places.csv", "--output", "map.csv"]
        command += ["--coords", *data.coords, "--at-coords", *data.coords]
        if data.crs:
            command += ["--crs", data.crs, "--at-crs", data.crs]
        start = time.perf_counter()
        with subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,  # so that its workers can be stopped with it
        ) as process:
            try:
                messages = process.communicate(timeout=limit)[1]
            except subprocess.TimeoutExpired:
                return None, time.perf_counter() - start
            finally:
                if process.poll() is None:
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGTERM)
        seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(messages)
        return pd.read_csv(folder / "map.csv"), seconds


def blended(data):
    """Return the blend's RMSE, and the share of all test values that its intervals cover."""
    mapped, observed = predict_command(data, *BLEND)[0], data.test_target.to_numpy()
    covered = (mapped["lower"] <= observed) & (observed <= mapped["upper"])
    return rmse(mapped["prediction"], data), covered.mean()


def report_cover(shares):
    mean, each = np.mean(shares), ", ".join(f"{share:.1%}" for share in shares)
    report("  90% intervals cover", f"{mean:.1%} ({each})", "85% to 95%", 0.85 <= mean <= 0.95)


def kriging():
    for name in SMALL:
        data = fetch_interpolation(name)
        ours, others = error_of(KrigingRegressor(), data), peers(data)
        met = ours <= 1.03 * others["GPBoost"]
        report(f"Kriging's RMSE, {name}", beside(ours, others), "GPBoost + 3%", met)


def blend():
    shares = []
    for name in SMALL:
        data = fetch_interpolation(name)
        (ours, covered), others = blended(data), peers(data)
        met = ours <= 1.05 * others["GPBoost"]
        report(f"The blend's RMSE, {name}", beside(ours, others), "GPBoost + 5%", met)
        shares.append(covered)
    report_cover(shares)


def california_sample(size):
    """Return a random sample of block groups to train on, and others to test on."""
    data = fetch_california()
    order = np.random.default_rng(size).permutation(len(data.target))
    train, test = order[:size], order[size : size + CALIFORNIA_TESTS]
    return Bunch(
        data=data.data.iloc[train],
        target=data.target.iloc[train],
        test_data=data.data.iloc[test],
        test_target=data.target.iloc[test],
        **{key: data[key] for key in ("coords", "crs", "feature_names")},
    )


def california():
    shares = []
    for size in CALIFORNIA_SAMPLES:
        data = california_sample(size)
        (ours, covered), others = blended(data), peers(data)
        others["our forest"] = error_of(ForestRegressor(random_state=0), data)
        met, label = ours < min(others.values()), f"The blend's RMSE, {size:,} of California"
        report(label, beside(ours, others), "the least", met)
        alone = {"regression kriging": error_of(RegressionKriging(random_state=0), data)}
        report("  kriging alone", beside(error_of(KrigingRegressor(), data), alone))
        shares.append(covered)
    report_cover(shares)


def timed_satellite(peer):
    """Return the seconds, CPU seconds, RMSE and 95% cover of a fit and its predictions."""
    data = fetch_satellite()
    if peer:
        import gpboost  # noqa: F401  (loading is not timed)
    else:
        model = KrigingRegressor(data.coords, crs=data.crs)
        model.fit(data.data[:2_000], data.target[:2_000]).predict(data.test_data[:100])
    start, start_cpu = time.perf_counter(), time.process_time()
    if peer:
        mean, variance = gpboost_kriging(data, with_variance=True)
        std = np.sqrt(variance)
    else:
        mean, std = model.fit(data.data, data.target).predict(data.test_data, return_std=True)
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    covered = np.mean(np.abs(mean - data.test_target) <= 1.96 * std)
    return Bunch(seconds=seconds, cpu=cpu, rmse=rmse(mean, data), covered=covered)


def satellite():
    ours, peak = with_peak_memory(timed_satellite, False)
    peer, peer_peak = with_peak_memory(timed_satellite, True)
    data = fetch_satellite()
    others = {"GPBoost": peer.rmse, "inverse distance": rmse(inverse_distance(data), data)}
    report("Kriging's RMSE, satellite", beside(ours.rmse, others), "1.60", ours.rmse <= 1.6)
    figure = f"{ours.covered:.1%}; GPBoost {peer.covered:.1%}"
    report("  95% intervals cover", figure, "93% to 97%", 0.93 <= ours.covered <= 0.97)
    report_ratio("  fit and predict, beside GPBoost", ours.seconds, peer.seconds, 10)
    report_ratio("  the same in CPU time", ours.cpu, peer.cpu)
    report("  peak memory", f"{peak:.2f} GB; GPBoost {peer_peak:.2f} GB", "1 GB", peak < 1)


def growth():
    bench_growth.main()


def default_predict(rows=None, finish=False):
    """Time the default ``predict`` on the satellite cells, here and in the release."""
    data, warm_up = fetch_satellite(), fetch_satellite()
    for table, size in ((data, rows), (warm_up, 3_000)):
        if size:
            table.data = table.data.sample(size, random_state=0)
            table.target = table.target[table.data.index]
    warm_up.test_data = warm_up.test_data[:100]
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as release:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        for source in (ROOT, release):  # so that both have their solvers compiled
            predict_command(warm_up, "--models", "LR", "RF", "--model", "RF", source=source)
        mapped, ours = predict_command(data)
        limit = None if finish else math.ceil(SPEED_UP * ours)
        old_map, old = predict_command(data, source=release, limit=limit)
    label = f"Default predict, {len(data.target):,} cells, beside {RELEASE}"
    report_ratio(label, ours, old, SPEED_UP)
    figure = f"{rmse(mapped['prediction'], data):.4g}; {RELEASE} "
    if old_map is None:
        figure += "was stopped unfinished, so the ratio is a lower bound (see --finish)"
    else:
        figure += f"{rmse(old_map['prediction'], data):.4g}"
    report("  RMSE", figure)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {each.__name__: each for each in (kriging, blend, california, satellite, growth)}
    parts["predict"] = lambda: default_predict(args.rows, args.finish)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--rows", type=int, help="time predict on this many cells, as a trial")
    parser.add_argument(
        "--finish",
        action="store_true",
        help=f"let the release's predict run on after {SPEED_UP} times our time",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no part is called {sorted(unknown)}; choose from {list(parts)}")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # which stops a running command too
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
