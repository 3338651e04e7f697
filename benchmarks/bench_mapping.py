"""The area of applicability at scale, and how often the intervals hold."""

import time
import warnings

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsRegressor

from benchmarks.measure import agree, report, report_ratio, with_peak_memory
from geot_sklearn.mapping import AreaOfApplicability, MapRegressor
from geot_sklearn.model_selection import KNNDMKFold
from geot_sklearn.models import ForestRegressor, GWRRegressor

MODELS = {
    "forest": ForestRegressor(n_estimators=30, random_state=0),
    "GWR": GWRRegressor(),
    "neighbours": KNeighborsRegressor(),
}
RUNS, TIMED_CELLS = 30, 5_000


def smooth_field(rng, scale):
    """Return a random function of places in the unit square, with variance 1."""
    waves, phases = rng.normal(0, 1 / scale, (2, 60)), rng.uniform(0, 2 * np.pi, 60)
    return lambda xy: np.cos(xy @ waves + phases).sum(axis=1) / np.sqrt(30)


def coverage(model, seed, size=400):
    """Return the share of new rows inside the area that their 90% intervals cover."""
    rng = np.random.default_rng(seed)
    a, b, c, unseen = (smooth_field(rng, scale) for scale in (0.2, 0.1, 0.05, 0.1))
    centres = rng.uniform(0.05, 0.95, (size // 10, 2))[rng.integers(size // 10, size=size)]
    xy = np.vstack([centres + rng.normal(0, 0.012, (size, 2)), rng.random((2_000, 2))])
    X = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "a": a(xy), "b": b(xy), "c": c(xy)})
    y = 2 * X.a + X.b**2 / 2 + unseen(xy) + rng.normal(0, 0.3, len(X))
    new, found = X[size:], {}
    for name, cv in (("kNNDM", KNNDMKFold(xy[size:], 10)), ("random", 10)):
        mapper = MapRegressor(MODELS[model], coords=["x", "y"], cv=cv, random_state=seed)
        result = mapper.fit(X[:size], y[:size]).predict_map(new)
        covered = y[size:].between(result["lower"], result["upper"])
        found |= {
            name: covered[result["inside"]].mean(),
            f"{name} area": result["inside"].mean(),
        }
    return found


def large_tables():
    """Return 100,000 rows and 1,000,000 cells of eight smooth features."""
    rng = np.random.default_rng(0)
    cells = np.stack(np.meshgrid(*[np.linspace(0, 1, 1_000)] * 2), axis=-1).reshape(-1, 2)
    xy = np.vstack([rng.random((100_000, 2)), cells])
    fields = [smooth_field(rng, 0.1) for _ in range(8)]
    X = np.vstack(
        [np.column_stack([each(part) for each in fields]) for part in np.array_split(xy, 100)]
    )
    X += rng.normal(0, 0.2, X.shape)
    return X[:100_000], X[100_000:]


def large():
    train, cells = large_tables()
    start = time.perf_counter()
    area = AreaOfApplicability(cv=5, random_state=0).fit(train)
    fitted = time.perf_counter()
    found = area.dissimilarity(cells)
    ours = time.perf_counter() - fitted

    points, some = (each / train.std(axis=0, ddof=1) for each in (train, cells[:TIMED_CELLS]))
    before = time.perf_counter()
    nearest = [cdist(part, points).min(axis=1) for part in np.array_split(some, 250)]
    peer = (time.perf_counter() - before) * len(cells) / TIMED_CELLS
    agree(found[:TIMED_CELLS] * area.unit_, np.concatenate(nearest))
    return fitted - start, ours, peer


def main():
    (fit, ours, peer), peak = with_peak_memory(large)
    report("Area: fit 100,000 rows x 8, five folds", f"{fit:.1f} s")
    report_ratio(f"1,000,000 cells; all pairs scaled from {TIMED_CELLS:,}", ours, peer)
    report("Peak memory", f"{peak:.2f} GB", "2 GB", peak <= 2)
    warnings.simplefilter("ignore", UserWarning)
    for model in MODELS:
        runs = pd.DataFrame([coverage(model, seed) for seed in range(RUNS)])
        for cv in ("kNNDM", "random"):
            low, high = runs[cv].quantile([0.1, 0.9])
            figure = (
                f"{runs[cv].mean():.1%} (8 runs in 10: {low:.0%} to {high:.0%}); "
                f"{runs[f'{cv} area'].mean():.0%} of rows inside"
            )
            target = ("85% to 95%", 0.85 <= runs[cv].mean() <= 0.95) if cv == "kNNDM" else ()
            report(f"Covered inside the area: {model}, {cv} folds", figure, *target)


if __name__ == "__main__":
    main()
