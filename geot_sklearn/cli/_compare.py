"""``geot-sklearn compare``: cross-validate the built-in models on a file."""

from __future__ import annotations

import argparse
from typing import Any

from geot_sklearn.cli._folds import make_splitter, refuse_idle_flags
from geot_sklearn.cli._models import Candidates, choose_models
from geot_sklearn.cli._results import Result, from_comparison
from geot_sklearn.cli._samples import Samples, make_samples, open_samples, read_features
from geot_sklearn.model_selection import Comparison, compare_models

_PARALLEL_FROM = 2_000  # rows; with fewer, starting workers takes longer than it saves


def run(args: argparse.Namespace) -> Result:
    """Read the file, and compare the models on it."""
    refuse_idle_flags(args)
    source = open_samples(args)
    samples = make_samples(source, read_features(source, args.features), args)
    comparison = compare_samples(samples, make_splitter(args, samples.X), args)
    return from_comparison(
        comparison, args.target, args, label=samples.names, rows_read=samples.rows_read
    )


def compare_samples(
    samples: Samples, cv: Any, args: argparse.Namespace, candidates: Candidates | None = None
) -> Comparison:
    """Cross-validate the ``candidates``, by default the models that --models names."""
    candidates = candidates or choose_models(samples, args)
    comparison = compare_models(
        candidates.models,
        samples.X,
        samples.y,
        cv=cv,
        n_repeats=args.repeats,
        penalty=args.penalty,
        rtol=args.rtol,
        n_jobs=count_jobs(args, len(samples.X)),
        random_state=args.seed,
        reach=args.reach,
        scope=args.scope,
        criterion=args.criterion,
        sample_weight=samples.weights,
        time=samples.times,
        baseline=candidates.baseline,
        response_method=candidates.response_method,
    )
    comparison.settings["features"] = ", ".join(map(repr, samples.features)) or "none"
    return comparison


def count_jobs(args: argparse.Namespace, rows: int) -> int:
    """Return ``n_jobs`` for that many rows."""
    return args.jobs or (-1 if rows >= _PARALLEL_FROM else 1)
