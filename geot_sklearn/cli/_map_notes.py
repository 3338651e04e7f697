"""What ``predict`` says about the map that it has written."""

from __future__ import annotations

import pandas as pd

from geot_sklearn.cli._destination import Written
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.mapping._counts import MapCounts


def blend_name(weights: pd.Series) -> str:
    """Name a blend by its models and their shares."""
    shares = [f"{name} ({_percent(weight)})" for name, weight in weights.items()]
    if len(shares) == 1:
        return str(weights.index[0])
    return f"a blend of {', '.join(shares[:-1])} and {shares[-1]}"


def describe_map(
    name: str,
    model: MapRegressor,
    written: Written,
    counts: MapCounts,
    unit: str,
    positive: str | None,
) -> list[str]:
    """Say what the map shows, how much of it can be trusted, and why the rest cannot."""
    trust = (
        f"{name[0].upper()}{name[1:]} predicted {written.predicted:,} places, of which "
        f"{written.inside:,} are inside its area of applicability. There the intervals should "
        f"cover about {100 * model.level:.3g}% of the true values; outside, nothing is "
        "promised."
    )
    outside = _why_outside(model, counts, written.predicted, unit)
    return [_what_is_mapped(model, positive), trust, *filter(None, [outside])]


def negative_values(counts: MapCounts, written: Written, target: pd.Series) -> str | None:
    """Advise bounds if the target seems never to be negative, but the trusted map is."""
    if target.min() < 0 or not counts.negative_lower_ends:
        return None
    transform = "log" if target.min() > 0 else "log1p"
    return (
        f"No sample of {target.name!r} is negative, but of the {written.inside:,} places "
        f"inside the area, {counts.negative_predictions:,} have a negative prediction and "
        f"{counts.negative_lower_ends:,} an interval that reaches below 0. If it cannot be "
        f"negative, add --bounds 0 none, or --transform {transform} for a skewed target."
    )


def _what_is_mapped(model: MapRegressor, positive: str | None) -> str:
    target = repr(model.target_name_)
    if model.statistic_ == "probability":
        return f"The map shows the probability that {target} is {positive or 1!r}."
    if model.statistic_ == "mean":
        return f"The map shows the expected value (the mean) of {target} at each place."
    totals = model.calibration_.dropna(subset="prediction")[["prediction", "observed"]].sum()
    return (
        f"The map shows the median of {target} at each place, which is below the mean, so do "
        "not add it up to a total. In the cross-validation its sum was "
        f"{totals['prediction'] / totals['observed']:.0%} of the true one."
    )


def _why_outside(model: MapRegressor, counts: MapCounts, places: int, unit: str) -> str | None:
    def amount(count: int) -> str:
        return f"{count:,} ({_percent(count / places)})"

    if not (counts.unfamiliar or counts.too_far):
        return None
    too_far = (
        f"{amount(counts.too_far)} lie more than {_length(model.max_distance_, unit)} from the "
        "nearest sample, which is farther than any fold tested"
    )
    if not len(model._schema.features):  # the dissimilarity is then itself a distance
        return (
            f"Of all places, {amount(counts.unfamiliar)} lie farther from the samples than was "
            f"usual in the folds, and {too_far}."
        )
    both = f" Both apply to {counts.both:,} of them." if counts.both else ""
    return (
        f"Of all places, {amount(counts.unfamiliar)} have features unlike the samples', and "
        f"{too_far}.{both}"
    )


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _length(distance: float, unit: str) -> str:
    if unit == "m" and distance >= 1_000:
        distance, unit = distance / 1_000, "km"
    return f"{distance:{',.0f' if distance >= 100 else '.3g'}} {unit or 'units'}"
