"""``geot-sklearn demo``: the idea in one picture, and a comparison of models on Georgia."""

from __future__ import annotations

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geot_sklearn import compare_models, ot_transport
from geot_sklearn._common._files import replacing
from geot_sklearn.cli._models import PAPER, make_models
from geot_sklearn.cli._output import spell
from geot_sklearn.datasets import load_georgia
from geot_sklearn.plotting import plot_transport

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

_LINE_WIDTH = 80


def run(output: Path) -> None:
    """Map a linear model's errors beside the same errors shuffled, and rank six models."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.2), layout="constrained")
    kind, kinds = output.suffix[1:].lower() or "png", figure.canvas.get_supported_filetypes()
    if kind not in kinds or kind == "pgf":  # which needs TeX
        raise ValueError(f"--output {output} must end in .png, .pdf, .svg or .jpg.")

    counties = load_georgia().frame
    X, poverty = counties[["PctRural", "PctBach", "geometry"]], counties["PctPov"]
    _say(
        "Predicting the poverty rate of Georgia's 159 counties from their shares of rural "
        "people and of graduates."
    )
    models = make_models([*PAPER, "KRIGING"])
    comparison = compare_models(models, X, poverty, cv=5, random_state=0)

    errors = (comparison.predictions["LR"] - poverty).to_numpy()
    maps = {
        "A linear model's errors": errors,
        "The same errors, shuffled": np.random.default_rng(0).permutation(errors),
    }
    for (title, values), ax in zip(maps.items(), figure.subplots(1, 2), strict=True):
        scores = _map_errors(poverty, values, counties, ax)
        ax.set_title(f"{title}\n{scores}")
        _say(f"{title + ':':27}{scores}", end="\n")
    figure.supxlabel(
        "Poverty in Georgia's counties, in percentage points. The OT error is the least sum of "
        "points × km\nthat moves the excess (orange) to the shortfall (purple).",
        fontsize="medium",
    )
    with replacing(output) as draft:
        figure.savefig(draft, format=kind, dpi=110)

    _say("", end="\n")
    _say(
        "RMSE cannot tell the two apart. The OT error, in percentage points × km, is greater "
        f"where whole regions are too high or too low. The two maps are in {output}."
    )
    _say("Which of six models should we use?")
    sys.stdout.write(f"{spell(repr(comparison))}\n")


def _map_errors(observed: pd.Series, errors: np.ndarray, shapes: GeoDataFrame, ax: Axes) -> str:
    """Draw the errors with the moves that cancel them, and return their scores as text."""
    transport = ot_transport(observed, observed + errors, shapes)
    plot_transport(transport, shapes=shapes, limit=15, max_arrows=70, ax=ax)
    return f"RMSE {np.sqrt(np.mean(errors**2)):.2f}, OT error {transport.error / 1000:,.0f}"


def _say(text: str, end: str = "\n\n") -> None:
    lines = textwrap.fill(text, _LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    sys.stdout.write(spell(lines) + end)
