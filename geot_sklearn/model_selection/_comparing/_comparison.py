"""The result of comparing models."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from geot_sklearn._common._checks import check_choice, check_number
from geot_sklearn._common._files import replacing
from geot_sklearn.metrics._hotspots import HotspotRule
from geot_sklearn.metrics._lines import best_ranges
from geot_sklearn.metrics._options import is_constant
from geot_sklearn.metrics._result import Transport
from geot_sklearn.model_selection._comparing._judge import Judge, Scored
from geot_sklearn.plotting._curves import draw_penalty_lines
from geot_sklearn.plotting._report import comparison_report
from geot_sklearn.plotting._text import score_table, verdict, versions

FAILURE_COLUMNS = ["model", "repeat", "fold", "cause"]


class Comparison:
    """How models did on the same folds; `compare_models` returns it.

    A notebook displays it as the report of `to_html`.

    Attributes
    ----------
    table : DataFrame
        A row for each model, with its mean over the repeats of ``rmse``, ``r2``,
        ``bias`` (predicted minus observed), ``moran_i`` (of the residuals, on three
        neighbours), ``ot_low`` and ``ot_max``. A failed model's row is NaN.
    scores : DataFrame
        The same for each repeat and model.
    predictions : DataFrame
        The out-of-fold predictions of the first repeat, NaN where there are none.
    observed, folds : Series
        The target, and the fold that tested each row in the first repeat, or -1.
    transports : dict of Transport
        Each model's plan in the first repeat.
    failures : DataFrame
        The ``model``, ``repeat``, ``fold`` and ``cause`` of each failure.
    penalties : dict
        The values of "low" and "max".
    unit : str
        The unit of the costs, or "" if it is unknown.
    settings : dict
        What it takes to repeat the run, as text.

    Examples
    --------
    >>> from geot_sklearn import compare_models
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import GWRRegressor, LinearRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> models = {"LR": LinearRegressor(), "GWR": GWRRegressor(bandwidth=90)}
    >>> comparison = compare_models(models, X, y, coords=["X", "Y"], random_state=0)
    >>> comparison.best("ot_low")
    'GWR'
    """

    def __init__(
        self,
        judge: Judge,
        scored: dict[tuple[int, str], Scored],
        *,
        predictions: pd.DataFrame,
        folds: pd.Series | None,
        failures: pd.DataFrame,
        settings: dict[str, str],
    ) -> None:
        index = pd.MultiIndex.from_tuples(list(scored), names=["repeat", "model"])
        self.scores = pd.DataFrame([each.scores for each in scored.values()], index)
        self.predictions, self.folds, self.failures = predictions, folds, failures
        self.observed = pd.Series(judge.observed, predictions.index, name="observed", copy=True)
        self.table = self._by_model(self.scores).mean().reindex(self._names)
        self.transports: dict[str, Transport] = {
            name: each.transport for (_, name), each in scored.items() if each.transport
        }
        self.penalties = {"low": judge.low, "max": judge.largest}
        self.unit = judge.problem.ground.unit
        self.settings = settings | _metric_settings(judge) | {"versions": versions()}
        lines = [(each.intercept, each.slope) for each in scored.values()]
        self._mean_lines = self._by_model(
            pd.DataFrame(lines, index, ["intercept", "slope"])
        ).mean()
        self._locations, self._rows = judge.sites.locations, judge.rows

    def __repr__(self) -> str:
        table = score_table(self.table, self.unit, self.spread).rename_axis(None)
        failed = self.failures.drop_duplicates("model").itertuples(index=False)
        notes = [f"{name} failed in fold {fold}: {cause}" for name, _, fold, cause in failed]
        return "\n".join([table.to_string(), "", *notes, self.verdict()])

    @property
    def spread(self) -> pd.DataFrame:
        """The standard deviation of each score over the repeats; NaN with one repeat.

        It is the spread over splits and seeds of these same data, not a confidence
        interval for new data.
        """
        return self._by_model(self.scores).std().reindex(self._names)

    @property
    def wins(self) -> pd.DataFrame:
        """The share of the repeats in which each model was best, with ties divided.

        Best is highest for ``r2``, nearest to 0 for ``bias`` and ``moran_i``, and
        lowest for the rest.
        """
        losses = _as_losses(self.scores)
        least = losses.groupby(level="repeat").transform("min")
        won = losses <= least + 1e-9 * least.abs()
        shares = (won / won.groupby(level="repeat").transform("sum")).fillna(0.0)
        return self._by_model(shares).mean().reindex(self._names, fill_value=0.0)

    def best(self, metric: str | None = None) -> str:
        """Return the name of the model with the best mean score.

        Parameters
        ----------
        metric : str, optional
            A column of `table`. By default ``ot`` if a penalty was given, or ``ot_max``.

        Returns
        -------
        str
        """
        metric = self._metric if metric is None else metric
        check_choice(metric, "metric", list(self.table.columns))
        return _as_losses(self.table)[metric].idxmin()

    def error_at(self, penalty: float | str) -> pd.Series:
        """Return each model's mean OT error at a penalty φ, without solving again.

        Parameters
        ----------
        penalty : float, "low" or "max"

        Returns
        -------
        pandas.Series
        """
        value = self.penalties.get(penalty, penalty) if isinstance(penalty, str) else penalty
        lines = self._mean_lines.reindex(self._names)
        return lines["intercept"] + check_number(value, "penalty") * lines["slope"]

    def penalty_ranges(self) -> pd.DataFrame:
        """Return the exact range of φ over which each model has the least mean OT error.

        Each model's error is a straight line in φ, so the ranges end where two lines
        cross. A model that is best nowhere has no row.

        Returns
        -------
        pandas.DataFrame
            ``start`` and ``end``, by model, from 0 to inf.
        """
        return best_ranges(self._mean_lines)

    def hotspots(self, quantile: float = 0.75) -> dict[str, Transport]:
        """Return each model's `~geot_sklearn.hotspot_transport` in the first repeat, at φ max.

        Parameters
        ----------
        quantile : float, default 0.75

        Returns
        -------
        dict of Transport
        """
        rule, results = HotspotRule(quantile, None), {}
        for name, transport in self.transports.items():
            values = (
                each.to_numpy()[self._rows] for each in (self.observed, self.predictions[name])
            )
            observed, predicted = rule(*values)
            excess = float(predicted.sum() - observed.sum())
            results[name] = transport._problem.solve_masses(
                observed, predicted, "max", excess, 1.0, False
            )
        return results

    def verdict(self) -> str:
        """Return one line that names the best model, and how far that holds.

        Returns
        -------
        str
        """
        remark, repeats = "", self._n_repeats
        if repeats > 1:
            won = self.wins.loc[self.best(), self._metric] * repeats
            remark = f" (best in {won:.3g} of {repeats} repeats)"
        return verdict(
            self.table[self._metric],
            self.penalty_ranges(),
            self.penalties["max"],
            self.unit,
            remark,
        )

    def plot_penalties(self, ax: Any = None) -> Any:
        """Plot each model's OT error against φ, with the range in which each is best.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_penalty_lines(self._mean_lines, self.penalties, self.unit, ax)

    def to_html(
        self,
        path: str | Path | None = None,
        *,
        title: str = "Model comparison",
        quantile: float = 0.75,
    ) -> str:
        """Return the report: one page that needs no other file and no network.

        Parameters
        ----------
        path : str or Path, optional
            Also write it here.
        title : str, default "Model comparison"
        quantile : float, default 0.75
            Where hot spots begin.

        Returns
        -------
        str
        """
        page = comparison_report(self, title, quantile)
        if path is not None:
            with replacing(Path(path)) as draft:
                draft.write_text(page, encoding="utf-8")
        return page

    def _repr_html_(self) -> str:
        return comparison_report(self, "Model comparison", 0.75, whole_page=False)

    @property
    def _names(self) -> pd.Index:
        return self.predictions.columns.rename("model")

    @property
    def _metric(self) -> str:
        return "ot" if "ot" in self.table else "ot_max"

    @property
    def _n_repeats(self) -> int:
        return self.scores.index.get_level_values("repeat").nunique()

    @staticmethod
    def _by_model(table: pd.DataFrame) -> Any:
        return table.groupby(level="model", sort=False)


def _as_losses(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.assign(
        r2=-scores["r2"], bias=scores["bias"].abs(), moran_i=scores["moran_i"].abs()
    )


def _metric_settings(judge: Judge) -> dict[str, str]:
    options, locations = judge.problem.options, judge.sites.locations
    crs = None if locations is None else locations.crs
    return {
        "rows scored": f"{len(judge.rows):,} of {len(judge.observed):,}",
        "crs": "none" if crs is None else crs.to_string() if crs.to_authority() else crs.name,
        "cost": repr(options.cost),
        "penalty": repr(options.penalty) if is_constant(options.penalty) else "per location",
        **{
            name: repr(getattr(options, name))
            for name in ("rescale", "normalize", "negative", "rtol")
        },
    }
