"""The built-in models, by the names that --models takes.

The parser imports this module, so the models themselves are imported only when needed.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from geot_sklearn.cli._notes import note

if TYPE_CHECKING:
    from geot_sklearn.cli._samples import Samples

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "LR": ("LinearRegressor", {}),
    "SLX": ("SLXRegressor", {}),
    "SAR": ("SARRegressor", {}),
    "GWR": ("GWRRegressor", {}),
    "RF": ("ForestRegressor", {}),
    "SEM": ("SEMRegressor", {}),
    "SDM": ("SARRegressor", {"durbin": True}),
    "SDEM": ("SEMRegressor", {"durbin": True}),
    "MGWR": ("MGWRRegressor", {}),
    "KRIGING": ("KrigingRegressor", {}),
    "RFK": ("RegressionKriging", {}),
}
NAMES = tuple(_MODELS)
PAPER = NAMES[:5]
_ALL = "ALL"
_WITH_NEIGHBORS = ("SLX", "SAR", "SEM", "SDM", "SDEM")
# What these models reduce to when there are no features.
_WITHOUT_FEATURES = {"SLX": "LR", "SDM": "SAR", "SDEM": "SEM", "MGWR": "GWR"}
# The coefficients for each feature column, in the models that have no way to shrink them.
_COEFFICIENTS = {"SLX": 2, "SDM": 2, "SDEM": 2}
_COEFFICIENTS |= dict.fromkeys(("LR", "SAR", "SEM", "GWR", "MGWR", "KRIGING"), 1)
_MGWR_MOST_VALUES = 5_000  # rows × terms, up to which `all` takes MGWR
_MGWR_SLOW_FROM = 10_000  # rows
_MOST_CLASS_CODES = 12


class Candidates(NamedTuple):
    """The arguments of `compare_models` that the flags and the target decide."""

    models: dict[str, Any]
    baseline: Any
    response_method: Literal["predict", "predict_proba"]


def add_model_choice(add: Callable[..., Any]) -> None:
    """Add the flags that say which models to compare."""
    add(
        "--models",
        nargs="+",
        type=str.upper,
        choices=(*NAMES, _ALL),
        metavar="NAME",
        help=f"any of {', '.join(NAMES)}; or all, for every model that suits the data "
        f"(default: {' '.join(PAPER)})",
    )
    add(
        "--baseline",
        type=str.upper,
        choices=NAMES,
        metavar="NAME",
        help="the model to beat (default: the training mean)",
    )
    add(
        "--neighbors",
        type=_neighbors,
        metavar="K",
        help=f"for {', '.join(_WITH_NEIGHBORS)}: a number of nearest rows, or queen or rook "
        "for the polygons that touch (default: 8)",
    )


def make_models(
    names: Iterable[str] = PAPER, neighbors: int | str | None = None
) -> dict[str, Any]:
    """Return a new regressor for each name."""
    from geot_sklearn import models

    made = {name: getattr(models, _MODELS[name][0])(**_MODELS[name][1]) for name in names}
    if neighbors is not None:
        setting = {"weights" if isinstance(neighbors, str) else "neighbors": neighbors}
        for name in made.keys() & _WITH_NEIGHBORS:
            made[name].set_params(**setting)
    return made


def choose_models(samples: Samples, args: argparse.Namespace) -> Candidates:
    """Return the models that the flags name, as classifiers if the target is 0 or 1."""
    from geot_sklearn.mapping._target import is_zero_or_one

    columns = samples.X.shape[1] - 1  # the geometry is no feature
    names = _model_names(args, len(samples.y), columns)
    used = list(dict.fromkeys([*names, args.baseline] if args.baseline else names))
    _check_neighbors(args.neighbors, used, samples)
    if "MGWR" in used and len(samples.y) > _MGWR_SLOW_FROM:
        note("MGWR's time grows with the square of the places, so this will take long.")
    models = make_models(used, args.neighbors)
    if binary := is_zero_or_one(samples.y):
        models = _as_classifiers(models, columns, samples.y.name)
    else:
        _note_class_codes(samples.y)
    return Candidates(
        {name: models[name] for name in names},
        models.get(args.baseline),
        "predict_proba" if binary else "predict",
    )


def _neighbors(text: str) -> int | str:
    if text.lower() in ("queen", "rook"):
        return text.lower()
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not 'queen', 'rook' or a whole number of at least 1"
    )


def _model_names(args: argparse.Namespace, rows: int, columns: int) -> list[str]:
    """Resolve --models, and add the model that ``predict --model`` names."""
    mapped = [args.model] if getattr(args, "model", None) else []
    if args.models is None and not mapped:
        note(
            f"Comparing the GeOT paper's five models: {', '.join(PAPER)}. --models all adds "
            "kriging and the others, which often predict better."
        )
        return list(PAPER)
    named = [*(args.models or ()), *mapped]
    if _ALL not in named:
        return list(dict.fromkeys(named))
    training_rows = rows - -(-rows // args.folds)
    left_out: dict[str, list[str]] = {}
    names = []
    for name in NAMES:
        if name not in named and (reason := _why_unsuited(name, training_rows, columns)):
            left_out.setdefault(reason, []).append(name)
        else:
            names.append(name)
    if left_out:
        reasons = [f"{', '.join(each)} ({reason})" for reason, each in left_out.items()]
        note(f"--models all leaves out {'; '.join(reasons)}. Name a model to add it.")
    return names


def _why_unsuited(name: str, training_rows: int, columns: int) -> str | None:
    if not columns and name in _WITHOUT_FEATURES:
        return "without features, the same as simpler models"
    if training_rows < 2 * (1 + _COEFFICIENTS.get(name, 0) * columns):
        return f"too few rows for {columns} feature columns"
    if name == "MGWR" and training_rows * (1 + columns) > _MGWR_MOST_VALUES:
        return "too slow on data of this size"
    return None


def _check_neighbors(neighbors: int | str | None, names: list[str], samples: Samples) -> None:
    if neighbors is not None and not set(names) & set(_WITH_NEIGHBORS):
        raise ValueError(
            f"--neighbors has no effect on {', '.join(names)}; it is for "
            f"{', '.join(_WITH_NEIGHBORS)}."
        )
    if isinstance(neighbors, str) and not samples.X.geom_type.str.endswith("Polygon").all():
        raise ValueError(
            f"--neighbors {neighbors} needs a polygon for every row. For points, give a "
            "number of nearest rows, as in --neighbors 8."
        )


def _as_classifiers(models: dict[str, Any], columns: int, target: str) -> dict[str, Any]:
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    from geot_sklearn.mapping._bounded import ConstantIfOneClass, IndicatorClassifier

    classifiers = {name: IndicatorClassifier(model) for name, model in models.items()}
    methods = []
    if "LR" in models and columns:
        logistic = ConstantIfOneClass(LogisticRegression(max_iter=1000))
        classifiers["LR"] = make_pipeline(StandardScaler(), logistic)
        methods.append("LR is a logistic regression.")
    if len(models) > len(methods):
        methods.append(
            f"The {'other ' if methods else ''}models are fitted to the 0/1 values, and their "
            "predictions are kept between 0 and 1."
        )
    note(f"{target!r} is 0 or 1, so the probability of 1 is predicted. {' '.join(methods)}")
    return classifiers


def _note_class_codes(target: Any) -> None:
    """Note a target whose few whole values, each repeated, may be codes of classes."""
    values = target.unique()
    few = 2 <= len(values) <= min(_MOST_CLASS_CODES, len(target) // 3)
    if few and (values % 1 == 0).all():
        note(
            f"{target.name!r} has only {len(values)} different whole numbers, from "
            f"{values.min():g} to {values.max():g}, and they are treated as amounts. If they "
            "are class codes, the result has no meaning: make a 0/1 column for one class, and "
            "predict that."
        )
