"""``geot-sklearn demo``: the five models on Georgia."""

from __future__ import annotations

import sys
from pathlib import Path

from geot_sklearn import compare_models
from geot_sklearn._common._files import replacing
from geot_sklearn._common._plain import plain
from geot_sklearn._common._types import CV
from geot_sklearn.cli._models import make_models
from geot_sklearn.cli._output import spell
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import SpatialBlockKFold
from geot_sklearn.model_selection._comparing._reporting import summary_of
from geot_sklearn.plotting import plot_transport
from geot_sklearn.plotting._terminal import ranking_notes, ranking_text


def run(output: Path) -> None:
    """Rank the models on random folds and on blocks, and map each leader's errors."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.8), layout="constrained")
    kind, kinds = output.suffix[1:].lower() or "png", figure.canvas.get_supported_filetypes()
    if kind not in kinds or kind == "pgf":  # which needs TeX
        raise ValueError(f"--output {output} must end in .png, .pdf, .svg or .jpg.")
    georgia = load_georgia()
    _say("Predicting the percentage of graduates in Georgia's 159 counties.")
    schemes: dict[str, CV] = {
        "Random folds": 5,
        "Blocks of 100 km": SpatialBlockKFold(5, block_size=100_000),
    }
    for (title, cv), ax in zip(schemes.items(), figure.subplots(1, 2), strict=True):
        comparison = compare_models(
            make_models(),
            georgia.data,
            georgia.target.rename("% points"),
            coords=georgia.coords,
            crs=georgia.crs,
            cv=cv,
            random_state=0,
        )
        summary = summary_of(comparison)
        _say("", title, "", *ranking_text(summary, spell).splitlines())
        leader = summary.order[0]
        plot_transport(comparison.transports[leader], shapes=georgia.frame, limit=10, ax=ax)
        ax.set_title(f"{title}: the errors of {leader}")
    with replacing(output) as draft:
        figure.savefig(draft, format=kind, dpi=110)
    _say("", *ranking_notes(summary), f"The maps are in {output}.")


def _say(*lines: str) -> None:
    sys.stdout.writelines(f"{spell(plain(line))}\n" for line in lines)
