"""``geot-sklearn predict``: choose a model on samples, and map it."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from geot_sklearn._common._checks import preview
from geot_sklearn._report import MapRecord
from geot_sklearn.cli._at_raster import names_rasters, open_rasters
from geot_sklearn.cli._at_table import AtTable
from geot_sklearn.cli._compare import compare_samples, count_jobs
from geot_sklearn.cli._destination import Destination
from geot_sklearn.cli._folds import make_splitter, refuse_idle_flags
from geot_sklearn.cli._map_notes import blend_name, describe_map, negative_values
from geot_sklearn.cli._models import Candidates, choose_models
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._output import check_outputs, deliver
from geot_sklearn.cli._results import from_comparison
from geot_sklearn.cli._samples import Samples, make_samples, open_samples
from geot_sklearn.io import FeatureEncoder
from geot_sklearn.io._names import matches
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.mapping._blend import blend_of, blended_out_of_fold
from geot_sklearn.mapping._bounded import BoundedRegressor
from geot_sklearn.mapping._target import TargetScale
from geot_sklearn.model_selection import Comparison
from geot_sklearn.space._locations import Locations, as_locations


def run(args: argparse.Namespace) -> None:
    """Check everything that can be checked, and then compare, refit and write."""
    refuse_idle_flags(args)
    if args.blend and args.model:
        raise ValueError("Give either --blend or --model. --models says which models to blend.")
    check_outputs({"--output": args.output, "--report": args.report}, [args.file, *args.at])
    with _open_places(args) as places:
        source = open_samples(args, places.supplies)
        _check_systems(source.places.geometry.crs, places, source.table.name)
        features = _with_categories(places.features(source), args.categorical)
        samples = make_samples(source, features, args)
        _check_level(args.level, len(samples.y))
        candidates, modelled = _on_model_scale(choose_models(samples, args), samples, args)
        domain, sampled = places.domain(samples), as_locations(samples.X)
        _note_if_apart(as_locations(domain).like(sampled, "--at"), sampled)
        cv = make_splitter(args, samples.X, domain)

        comparison = compare_samples(modelled, cv, args, candidates)
        compared = args.target if args.transform is None else modelled.y.name
        result = partial(
            from_comparison,
            comparison,
            compared,
            args,
            label=samples.names,
            rows_read=samples.rows_read,
        )
        if cause := _why_no_map(comparison, args.model):
            deliver(result(), args)
            raise ValueError(
                f"{cause}, so no map was written. --model NAME maps with any model."
            )
        weights = _weights_of_models(comparison, args)
        name = blend_name(weights)
        # The comparison says which fold tested each row, but not which rows a buffer left out.
        folds = cv if args.buffer else comparison.folds
        model = _fit_map(candidates, weights, comparison, samples, folds, args)
        counting, counts = model._with_counts()
        written = places.write(counting, args.output, name)

    about = describe_map(name, model, written, counts, sampled.unit, samples.positive)
    note(f"Wrote {args.output}. {' '.join(about)}")
    if args.bounds is None and (advice := negative_values(counts, written, samples.y)):
        note(advice)
    importance: Any = model.area_.weights  # None if no feature moves the predictions
    mapped = MapRecord(
        predictions=written.preview,
        samples=sampled,
        target=args.target,
        level=args.level,
        model=name,
        about=about,
        statistic=model.statistic_,
        importance=None if importance is None else importance.sort_values(ascending=False),
        blend=weights if args.blend else None,
    )
    keys = {
        "model": "blend" if args.blend else name,
        "level": args.level,
        "threshold": model.area_.threshold_,
        "predicted": written.predicted,
        "inside": written.inside,
        "statistic": model.statistic_,
        "max_distance": model.max_distance_,
        "unfamiliar": counts.unfamiliar,
        "too_far": counts.too_far,
        "weights": weights.to_dict(),
        "transform": args.transform,
        "positive_class": samples.positive,
    }
    deliver(result(details={"map": keys}, mapped=mapped), args)


@contextmanager
def _open_places(args: argparse.Namespace) -> Iterator[Destination]:
    if names_rasters(args):
        with open_rasters(args) as places:
            yield places
    elif len(args.at) == 1:
        yield AtTable(args.at[0], args)
    else:
        raise ValueError("--at takes one table, or any number of rasters.")


def _check_systems(crs: Any, places: Destination, samples: str) -> None:
    if crs is None and places.crs is not None:
        raise ValueError(
            f"{places.name} is in {places.crs.name}, but {samples} has no CRS. Give it "
            "with --crs."
        )
    if crs is not None and places.crs is None:
        raise ValueError(
            f"{samples} is in {crs.name}, but {places.name} has no CRS. Give it with --at-crs."
        )


def _with_categories(features: dict[str, pd.Series], named: list[str]) -> dict[str, pd.Series]:
    names = list(features)
    for name in named:
        found = [names[position] for position in matches(name, names)]
        if not found:
            raise ValueError(
                f"--categorical has {name!r}, which is none of the features "
                f"{preview(names, 20)}."
            )
        if len(found) > 1:
            raise ValueError(
                f"--categorical has {name!r}, which could be any of {preview(found)}. Spell it "
                "exactly."
            )
        features[found[0]] = features[found[0]].astype("category")
    return features


def _check_level(level: float, rows: int) -> None:
    if round((rows + 1) * level, 9) > rows:
        raise ValueError(f"{rows} samples are too few for --level {level}. Lower it.")


def _note_if_apart(places: Locations, sampled: Locations) -> None:
    gap = places.nearest(sampled).min()
    if gap > np.linalg.norm(np.ptp(sampled.points, axis=0)):
        note(
            f"The places do not overlap the samples: the nearest is {gap:,.0f} "
            f"{sampled.unit or 'units'} away, more than the samples span. Check both files' "
            "coordinates; no fold can test so distant a prediction."
        )


def _on_model_scale(
    candidates: Candidates, samples: Samples, args: argparse.Namespace
) -> tuple[Candidates, Samples]:
    """Apply --bounds to the models and --transform to the target, for the comparison."""
    binary, target = candidates.response_method == "predict_proba", samples.y
    scale = TargetScale.checked(
        args.transform, args.bounds, "probability" if binary else "mean"
    )
    scale.check_target(target.to_numpy(), repr(target.name))
    low, high = scale.model_bounds
    if not binary and (math.isfinite(low) or math.isfinite(high)):
        models = {
            name: BoundedRegressor(model, low, high)
            for name, model in candidates.models.items()
        }
        baseline = args.baseline and BoundedRegressor(candidates.baseline, low, high)
        candidates = candidates._replace(models=models, baseline=baseline)
    if args.transform:
        name = f"log({target.name})" if args.transform == "log" else f"log(1 + {target.name})"
        note(f"The models are fitted to {name}, and compared on that scale.")
        samples = samples._replace(y=scale.to_model(target).rename(name))
    return candidates, samples


def _why_no_map(comparison: Comparison, named: str | None) -> str | None:
    if named is not None:
        return f"{named} failed" if named in set(comparison.failures["model"]) else None
    if comparison.recommend() is None:
        return f"No model clearly beats {comparison.baselines.index[0]}"
    return None


def _weights_of_models(comparison: Comparison, args: argparse.Namespace) -> pd.Series:
    """Return the share of each model that is part of the map, largest first."""
    if not args.blend:
        return pd.Series({args.model or comparison.recommend(): 1.0})
    weights = comparison.blend_weights()
    return weights[weights > 0].sort_values(ascending=False, kind="stable")


def _fit_map(
    candidates: Candidates,
    weights: pd.Series,
    comparison: Comparison,
    samples: Samples,
    folds: Any,
    args: argparse.Namespace,
) -> MapRegressor:
    """Fit on all samples, and calibrate on the predictions that the comparison has made."""
    import geopandas

    estimator = blend_of(candidates.models, weights)
    seeds = [name for name in estimator.get_params() if name.endswith("random_state")]
    estimator.set_params(**dict.fromkeys(seeds, args.seed))
    if any(dtype.kind != "f" for dtype in samples.features.dtypes):
        estimator = make_pipeline(FeatureEncoder(max_categories=len(samples.y)), estimator)
    model = MapRegressor(
        estimator,
        cv=folds,
        level=args.level,
        weights="importance",
        n_jobs=count_jobs(args, len(samples.y)),
        random_state=args.seed,
        bounds=args.bounds,
        transform=args.transform,
    )
    shapes = "geometry_" if "geometry" in samples.features else "geometry"
    X = geopandas.GeoDataFrame(
        samples.features.assign(**{shapes: samples.X.geometry}), geometry=shapes
    )
    return model._fit(X, samples.y, None, None, {}, blended_out_of_fold(comparison, weights))
