"""Splitting an xarray raster into bands, each with its own name and packing.

rioxarray lists the bands' descriptions, scales and offsets in attributes, in the file's order.
Those lists stay as they are when bands are selected, reordered or made into variables, so an
entry is found by the band's number or name, and by its position only as a last resort.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from geot_sklearn._common._checks import preview
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters._origin import descriptions_in_file
from geot_sklearn.space._containers import is_a

_LISTS = {"scales": "scale_factor", "offsets": "add_offset"}
_NODATA = ("_FillValue", "missing_value", "nodata")
_REMEDY = "Open the file with mask_and_scale=True, which unpacks each band as it is read."


def split_bands(raster: Any, dims: Sequence[Any]) -> list[tuple[list[Any], Any]]:
    """Return each band's names, of which the first is the main one, and its DataArray."""
    layers = variables(raster, dims)
    if len(layers) == 1:  # which may hold all the bands
        ((key, array),) = layers.items()
        if (dim := _band_dim(array, dims)) is not None:
            return _split_along(array, dim, key)
    numbered = _descriptions(raster.attrs, list(layers)) if _is_dataset(raster) else []
    bands = []
    for position, (key, array) in enumerate(layers.items()):
        array = single_band(array)
        description = numbered[position] if isinstance(key, int) and numbered else None
        bands.append((_names(key, description or array.attrs.get("long_name")), array))
    return bands


def variables(raster: Any, dims: Sequence[Any]) -> dict[Any, Any]:
    """Return a DataArray, or those variables of a Dataset that lie on the grid, by name."""
    if not _is_dataset(raster):
        return {raster.name: raster}
    layers = {key: each for key, each in raster.items() if set(dims) & set(each.dims)}
    # to_dataset("band") leaves the bands bare, and their attributes on the Dataset.
    bare = [key for key, each in layers.items() if not each.attrs]
    nodata = {key: raster.attrs[key] for key in _NODATA if key in raster.attrs}
    described = _as_list(raster.attrs.get("long_name"))
    from_file = [
        key for key in bare if isinstance(key, int) or "rasterio_dtype" in layers[key].encoding
    ]
    packings = dict(zip(from_file, _packings(raster.attrs, from_file), strict=True))
    for key in bare:
        layer = layers[key].assign_attrs(packings.get(key, {}))
        if layer.dtype.kind in "iuf":
            layer.attrs.update(nodata)
        layers[key] = _with_own_encoding(layer, key, described)
    if (others := [key for key in bare if key not in packings]) and _is_packed(raster.attrs):
        warn(
            "The Dataset has a scale or an offset among its attributes, which is not applied "
            f"to {preview(others)}. {_REMEDY}"
        )
    return layers


def single_band(array: Any) -> Any:
    """Give a band that was selected from a stack its own entries of the stack's lists."""
    coordinate = array.coords.get("band")
    label = coordinate.item() if coordinate is not None and coordinate.size == 1 else None
    (packing,), (description,) = (
        _packings(array.attrs, [label]),
        _descriptions(array.attrs, [label]),
    )
    return _as_band(array, label, packing, description)


def _split_along(array: Any, dim: Any, key: Any) -> list[tuple[list[Any], Any]]:
    labels = array[dim].values.tolist()
    packings = _packings(array.attrs, labels)
    descriptions = _descriptions(array.attrs, labels)
    _warn_of_other_files(array, labels, dim)
    if _is_reordered(labels, len(_as_list(array.attrs.get("long_name")))):
        # The user may have put long_name in the new order, which only the file can tell.
        in_file = _descriptions({"long_name": descriptions_in_file(array)}, labels)
        confirmed = in_file in (descriptions, _as_list(array.attrs["long_name"]))
        descriptions = in_file if confirmed else [None] * len(labels)
    bands = []
    for position, label in enumerate(labels):
        description = descriptions[position]
        names = _names(label, description)
        if len(labels) == 1 and key not in (None, "band_data"):
            names.insert(0, key)
        band = array.isel({dim: position}, drop=True)
        bands.append((names, _as_band(band, label, packings[position], description)))
    return bands


def _warn_of_other_files(array: Any, labels: list[Any], dim: Any) -> None:
    """Warn if the attributes of the array's file may not describe the bands that it holds."""
    in_file = descriptions_in_file(array)
    if in_file is None:
        return
    unpacked = "dtype" in array.encoding  # rioxarray records it when it applies the nodata
    marked = _is_packed(array.attrs) or any(key in array.attrs for key in _NODATA)
    if len(labels) > len(in_file) and (_is_packed(array.attrs) or (marked and not unpacked)):
        warn(
            f"The raster has {len(labels)} bands, but its scale and nodata value are those of "
            f"one file with {len(in_file)}, and are applied to all. Open each file with "
            "mask_and_scale=True before you stack them."
        )
    if dim not in array.coords and len(_as_list(array.attrs.get("long_name"))) > 1:
        warn(
            "The bands have lost their numbers, so they are taken to be in the file's order. "
            f"If they are not, name them, as with assign_coords({dim}=[...])."
        )


def _band_dim(array: Any, dims: Sequence[Any]) -> Any:
    """Return the one dimension that is neither of the grid nor of time, if there is one."""
    others = [dim for dim in array.dims if dim not in dims]
    others = [dim for dim in others if array.sizes[dim] > 1] or others
    return others[0] if len(others) == 1 and array[others[0]].dtype.kind != "M" else None


def _names(label: Any, description: Any) -> list[Any]:
    """Return a band's names. Its description counts unless someone has given it a name."""
    described = [description] if description and isinstance(description, str) else []
    if isinstance(label, str):
        return [label, *described] if re.fullmatch(r"band_(\d+|data)", label) else [label]
    return [*described, label, f"band_{label}"]


def _as_band(array: Any, label: Any, packing: dict[str, Any], description: Any) -> Any:
    band = _with_own_encoding(array, label, _as_list(array.attrs.get("long_name")))
    kept = {key: value for key, value in array.attrs.items() if key not in _LISTS}
    band.attrs = kept | packing | {"long_name": description}
    return band


def _with_own_encoding(array: Any, label: Any, described: list[Any]) -> Any:
    """Return a copy whose encoding tells how this band was packed, if that is known."""
    array = array.copy(deep=False)
    for listed, own in _LISTS.items():
        entries = _as_list(array.encoding.get(listed))
        if positions := _positions([label], len(entries), described):
            array.encoding = array.encoding | {own: entries[positions[0]]}
    return array


def _packings(attrs: dict[str, Any], labels: list[Any]) -> list[dict[str, Any]]:
    """Return the ``scale_factor`` and ``add_offset`` of the bands with these labels."""
    found = [{own: attrs[own] for own in _LISTS.values() if own in attrs} for _ in labels]
    for listed, own in _LISTS.items():
        entries = _as_list(attrs.get(listed))
        if not (entries and labels):
            continue
        positions = _positions(labels, len(entries), _as_list(attrs.get("long_name")))
        if len(set(entries)) == 1:
            positions = [0] * len(labels)
        elif positions is None and len(labels) == len(entries):
            positions = list(range(len(labels)))
            warn(
                f"The bands {preview(labels)} are taken to be in the file's order, and get the "
                f"{listed} {preview(entries)}. {_REMEDY}"
            )
        elif positions is None:
            raise ValueError(
                f"The raster lists the {listed} of {len(entries)} bands, and it is not known "
                f"which of those it still holds. {_REMEDY}"
            )
        for packing, position in zip(found, positions, strict=True):
            packing[own] = entries[position]
    return found


def _descriptions(attrs: dict[str, Any], labels: list[Any]) -> list[Any]:
    """Return the descriptions of the bands with these labels, None where there is none."""
    described = _as_list(attrs.get("long_name"))
    if positions := _positions(labels, len(described), described):
        return [described[position] for position in positions]
    return described if len(described) == len(labels) else [None] * len(labels)


def _positions(labels: list[Any], count: int, described: list[Any]) -> list[int] | None:
    """Find bands among the ``count`` of their file, by their numbers or their descriptions."""
    positions = []
    for label in labels:
        if isinstance(label, int) and 1 <= label <= count:
            positions.append(label - 1)
        elif label and len(described) == count and described.count(label) == 1:
            positions.append(described.index(label))
    return positions if len(set(positions)) == len(labels) else None


def _is_reordered(labels: list[Any], count: int) -> bool:
    """Tell whether all ``count`` bands are there by number, but in another order."""
    return len(labels) == count and _positions(labels, count, []) not in (None, [*range(count)])


def _is_packed(attrs: dict[str, Any]) -> bool:
    scales = [attrs.get("scale_factor", 1), *_as_list(attrs.get("scales"))]
    offsets = [attrs.get("add_offset", 0), *_as_list(attrs.get("offsets"))]
    return any(scale != 1 for scale in scales) or any(offsets)


def _is_dataset(raster: Any) -> bool:
    return is_a(raster, "xarray", "Dataset")


def _as_list(attribute: Any) -> list[Any]:
    return [] if attribute is None else np.array(attribute, dtype=object).ravel().tolist()
