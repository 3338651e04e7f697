"""GWR's search, fit and prediction on a mortality fold beside mgwr, on one core."""

from functools import partial

from mgwr.gwr import GWR
from mgwr.sel_bw import Sel_BW
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_times, report, report_ratio
from geot_sklearn.datasets import fetch_mortality
from geot_sklearn.models import GWRRegressor

X, y = (part.to_numpy() for part in fetch_mortality(return_X_y=True))
train, test = next(KFold(5, shuffle=True, random_state=0).split(X))


def ours(**settings):
    model = GWRRegressor([0, 1], **settings).fit(X[train], y[train])
    model.predict(X[test])
    return model.aicc_


def mgwr(**settings):
    data = X[train, :2], y[train, None], X[train, 2:]
    model = GWR(*data, Sel_BW(*data, n_jobs=1, **settings).search(), n_jobs=1, **settings)
    aicc = model.fit().aicc
    model.predict(X[test, :2], X[test, 2:])
    return aicc


with threadpool_limits(1):
    for kernel, fixed in (("exponential", True), ("bisquare", False)):
        calls = [partial(each, kernel=kernel, fixed=fixed) for each in (ours, mgwr)]
        times, (own, peer) = best_times(calls, 5)
        report_ratio(f"{'fixed' if fixed else 'adaptive'} {kernel}: mgwr", *times, 10)
        report("  AICc minus mgwr's", f"{own - peer:+.4f}", "≤ 0.01", own - peer <= 0.01)
