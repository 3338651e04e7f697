"""The figures that the paper prints."""

from __future__ import annotations

import pandas as pd

from geot_sklearn._common._checks import check_choice
from geot_sklearn.datasets._files import packaged


def load_paper_results(study: str = "mortality") -> pd.DataFrame:
    """Load a table of results as Wiedemann, Uscidda and Raubal (2025) print it.

    Parameters
    ----------
    study : {"mortality", "forecasts"}, default "mortality"

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> from geot_sklearn.datasets import load_paper_results
    >>> float(load_paper_results().loc["GWR", "rmse"])
    7.099
    """
    check_choice(study, "study", ("mortality", "forecasts"))
    return pd.read_csv(packaged(f"paper_{study}.csv"), index_col=0)
