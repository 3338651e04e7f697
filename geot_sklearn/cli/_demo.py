"""``geot-sklearn demo``: the five models on Georgia."""

from __future__ import annotations

import sys
from pathlib import Path

from geot_sklearn import compare_models
from geot_sklearn._common._files import replacing
from geot_sklearn.cli._compare import MODELS
from geot_sklearn.cli._output import print_scores
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import SpatialBlockKFold
from geot_sklearn.plotting import plot_transport
from geot_sklearn.plotting._text import unit_note


def run(output: Path) -> None:
    """Print a table for random folds and one for blocks, and draw a map for each."""
    from matplotlib.figure import Figure

    georgia, write = load_georgia(), sys.stdout.write
    write("Predicting the percentage of graduates in Georgia's 159 counties.\n")
    schemes = {"Random folds": 5, "Blocks of 100 km": SpatialBlockKFold(5, block_size=100_000)}
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    for (title, cv), ax in zip(schemes.items(), figure.subplots(1, 2), strict=True):
        models = {name: model() for name, model in MODELS.items()}
        comparison = compare_models(
            models,
            georgia.data,
            georgia.target,
            coords=georgia.coords,
            crs=georgia.crs,
            cv=cv,
            random_state=0,
        )
        write(f"\n{title}\n\n")
        print_scores(comparison.table.sort_values("ot_max"), comparison.unit)
        write(f"\n{comparison.verdict()}\n")
        best = comparison.best()
        plot_transport(comparison.transports[best], shapes=georgia.frame, limit=10, ax=ax)
        ax.set_title(f"{title}: the errors of {best}")
    with replacing(output) as draft:
        figure.savefig(draft, dpi=110)
    write(f"\n{unit_note('m', 'percentage points')}\nThe maps are in {output}.\n")
