"""``geot-sklearn predict``: choose a model on samples, and map it."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from geot_sklearn._common._checks import preview
from geot_sklearn.cli._at_raster import AtRaster
from geot_sklearn.cli._at_table import AtTable
from geot_sklearn.cli._compare import compare_samples, count_jobs
from geot_sklearn.cli._destination import Destination, Written
from geot_sklearn.cli._folds import make_splitter, refuse_idle_flags
from geot_sklearn.cli._models import PAPER, make_models
from geot_sklearn.cli._notes import note
from geot_sklearn.cli._output import check_outputs, deliver
from geot_sklearn.cli._results import from_comparison
from geot_sklearn.cli._samples import Samples, make_samples, open_samples
from geot_sklearn.io import FeatureEncoder
from geot_sklearn.io._names import matches
from geot_sklearn.io._rasters import is_raster_file, open_stack
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.plotting._prediction import map_section
from geot_sklearn.space._locations import Locations, as_locations


def run(args: argparse.Namespace) -> None:
    """Check everything that can be checked, and then compare, refit and write."""
    refuse_idle_flags(args)
    check_outputs({"--output": args.output, "--report": args.report}, [args.file, *args.at])
    compared = args.models or ([] if args.model else list(PAPER))
    args.models = list(dict.fromkeys([*compared, *filter(None, [args.model])]))
    with _open_places(args) as places:
        source = open_samples(args, places.supplies)
        _check_systems(source.places.geometry.crs, places, source.table.name)
        features = _with_categories(places.features(source), args.categorical)
        samples = make_samples(source, features, args)
        _check_level(args.level, len(samples.y))
        domain, sampled = places.domain(samples), as_locations(samples.X)
        _note_if_apart(as_locations(domain).like(sampled, "--at"), sampled)
        cv = make_splitter(args, samples.X, domain)

        comparison = compare_samples(samples, cv, args)
        name: Any = args.model or comparison.recommend()
        if name is None or name in set(comparison.failures["model"]):
            deliver(from_comparison(comparison, args.target, args), args)
            cause = f"{name} failed" if name else "No model clearly beats the training mean"
            raise ValueError(
                f"{cause}, so no map was written. --model NAME maps with any model."
            )
        model = _refit(name, samples, cv, args)
        written = places.write(model, args.output)

    about = _about(name, written, args)
    note(f"Wrote {args.output}. {about}")
    result = from_comparison(
        comparison,
        args.target,
        args,
        lambda: [map_section(written.preview, sampled, args.target, args.level, about)],
    )
    result.details["map"] = {
        "model": name,
        "level": args.level,
        "threshold": model.area_.threshold_,
        "predicted": written.predicted,
        "inside": written.inside,
    }
    deliver(result, args)


@contextmanager
def _open_places(args: argparse.Namespace) -> Iterator[Destination]:
    if all(map(is_raster_file, args.at)):
        with open_stack(args.at, args.at_crs) as stack:
            yield AtRaster(stack, args)
    elif len(args.at) == 1:
        yield AtTable(args.at[0], args)
    else:
        raise ValueError("--at takes one table, or any number of rasters (.tif, .asc or .img).")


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
        if not (found := matches(name, names)):
            raise ValueError(
                f"--categorical has {name!r}, which is none of the features "
                f"{preview(names, 20)}."
            )
        features[names[found[0]]] = features[names[found[0]]].astype("category")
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


def _refit(name: str, samples: Samples, cv: Any, args: argparse.Namespace) -> MapRegressor:
    import geopandas

    estimator = make_models([name])[name]
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=args.seed)
    if any(dtype.kind != "f" for dtype in samples.features.dtypes):
        estimator = make_pipeline(FeatureEncoder(max_categories=len(samples.y)), estimator)
    model = MapRegressor(
        estimator,
        cv=cv,
        level=args.level,
        weights="importance",
        n_jobs=count_jobs(args, len(samples.y)),
        random_state=args.seed,
    )
    shapes = "geometry" + "_" * ("geometry" in samples.features)
    X = samples.features.assign(**{shapes: samples.X.geometry})
    return model.fit(geopandas.GeoDataFrame(X, geometry=shapes), samples.y)


def _about(name: str, written: Written, args: argparse.Namespace) -> str:
    return (
        f"{name} predicted {written.predicted:,} places, of which {written.inside:,} are "
        f"inside its area of applicability. There the intervals should cover about "
        f"{100 * args.level:.3g}% of the true values; outside, nothing is promised."
    )
