"""What the file behind a rioxarray array knows, and the array does not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters._file_bands import FileBand
from geot_sklearn._rasters._formats import open_datasets


def descriptions_in_file(array: Any) -> list[str | None] | None:
    """Return the descriptions of all the bands in the array's file, if that is known."""
    with _file_of(array) as dataset:
        return None if dataset is None else list(dataset.descriptions)


def warn_of_ignored_masks(arrays: Iterable[Any]) -> None:
    """Warn if an array's file hides cells that rioxarray has read as data."""
    for array in {each.encoding.get("source"): each for each in arrays}.values():
        with _file_of(array) as dataset:
            if dataset is None:
                continue
            path = Path(dataset.name)
            flags = {flag.name for flag in dataset.mask_flag_enums[0]}
            has_alpha = any(FileBand(path, dataset, k, ()).is_alpha for k in dataset.indexes)
        if has_alpha and "alpha" not in flags:
            warn(
                f"{path.name} has an alpha band that rioxarray cannot apply, so transparent "
                "cells count as data. Remove them with where()."
            )
        # rioxarray records the stored dtype only when it has applied the mask.
        elif (has_alpha or flags == {"per_dataset"}) and "dtype" not in array.encoding:
            warn(
                f"{path.name} has a mask or an alpha band, and the cells that it hides count "
                "as data. To leave them out, open the file with mask_and_scale=True."
            )


@contextmanager
def _file_of(array: Any) -> Iterator[Any]:
    """Open the local file that rioxarray read, or yield None. Arithmetic forgets the file."""
    with ExitStack() as cleanup:
        dataset = None
        if "rasterio_dtype" in array.encoding:
            with suppress(ValueError):
                dataset = open_datasets(Path(str(array.encoding.get("source"))), cleanup)[0]
        yield dataset
