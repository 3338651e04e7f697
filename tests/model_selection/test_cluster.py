"""The same calls on threads, processes and a Dask cluster."""

import os
from pathlib import Path

import joblib
import pandas as pd
import pytest
import threadpoolctl
from distributed import Client, LocalCluster
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import compare_models
from geot_sklearn._common._parallel import run_all
from geot_sklearn.models import SLXRegressor


class Logged(Ridge):
    """Notes the process of each fit, and ends that process at the fifth if told to."""

    def __init__(self, folder=None, crash=False):
        super().__init__()
        self.folder, self.crash = folder, crash

    def fit(self, X, y):
        if self.folder:
            with Path(self.folder, "fits").open("a") as log:
                log.write(f"{os.getpid()}\n")
            if self.crash and len(Path(self.folder, "fits").read_text().split()) >= 5:
                try:
                    Path(self.folder, "crashed").touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
        return super().fit(X, y)


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # the sockets of the lost worker
def test_a_dask_cluster_gives_the_serial_results_even_if_a_worker_is_lost(field, tmp_path):
    bag = BaggingRegressor(make_pipeline(StandardScaler(), SLXRegressor()), n_estimators=2)

    def scores(model):
        options = {"coords": ["x", "y"], "cv": 6, "n_repeats": 2, "random_state": 0}
        return compare_models({"logged": model, "bag": bag}, *field, **options).scores

    serial = scores(Logged())
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        for crash in (False, True):
            (folder := tmp_path / str(crash)).mkdir()
            pd.testing.assert_frame_equal(scores(Logged(str(folder), crash)), serial)
            assert (folder / "crashed").exists() == crash
            assert str(os.getpid()) not in (folder / "fits").read_text().split()


def blas_threads():
    return max(
        pool["num_threads"]
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    )


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_blas_threads_do_not_oversubscribe(backend, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    with (
        threadpoolctl.threadpool_limits(joblib.cpu_count()),
        joblib.parallel_config(backend=backend),
    ):
        assert max(run_all([blas_threads] * 2, 2, "")) <= max(1, joblib.cpu_count() // 2)
