"""Raster files, read and written a window at a time."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._checks import preview
from geot_sklearn._common._files import replacing
from geot_sklearn._common._types import Floats
from geot_sklearn.space._crs import as_crs, degrees_per_unit, is_lonlat, same_system
from geot_sklearn.space._groups import members
from geot_sklearn.space._locations import Locations

# Formats that hold their own cells. Others, such as VRT, can point to any file or address.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".img": "HFA"}
GEOTIFF = (".tif", ".tiff")
_TILE, _WIDTH = 256, 1_024  # cells; a window is one tile high
_CACHE = 256 * 2**20  # bytes; left alone, GDAL takes 5% of the machine's memory
_SAMPLED = 10_000
_NO_DATA = -3e38  # what lies below is float32's lowest value, declared as a gap or not


def is_raster_file(path: Path) -> bool:
    """Tell a raster from a table by its name."""
    return path.suffix.lower() in _DRIVERS


class Window(NamedTuple):
    """Some rows and columns of a grid."""

    rows: range
    columns: range

    @property
    def bounds(self) -> tuple[tuple[int, int], ...]:
        """The window as rasterio takes it."""
        return tuple((each.start, each.stop) for each in self)


class RasterStack:
    """The bands of one or more files on the same grid; open it with `open_stack`.

    A band is named by its description, or else after its file.
    """

    def __init__(self, files: Mapping[Path, Any], crs: Any) -> None:
        (path, first), *others = files.items()
        self.name = path.name if not others else f"{path.name} and the rasters beside it"
        self.shape, self.transform = first.shape, first.transform
        self.crs = as_crs(
            crs if crs is not None else (first.crs and first.crs.to_wkt()) or None
        )
        for other, file in others:
            _check_same_grid(path, first, other, file, crs is None)
        self._bands: dict[str, tuple[Any, int]] = {}
        for path, file in files.items():
            for name, number in _band_names(path, file, bool(others)):
                if name in self._bands:
                    raise ValueError(
                        f"Two bands of {self.name} are called {name!r}; rename one."
                    )
                self._bands[name] = file, number

    @property
    def names(self) -> list[str]:
        """The names of the bands."""
        return list(self._bands)

    def windows(self) -> list[Window]:
        """Cut the grid into windows of whole tiles."""
        height, width = self.shape
        return [
            Window(range(top, min(top + _TILE, height)), range(left, min(left + _WIDTH, width)))
            for top in range(0, height, _TILE)
            for left in range(0, width, _WIDTH)
        ]

    def read(self, name: str, window: Window) -> Floats:
        """Return a band's values, unpacked, with NaN for no data."""
        from rasterio.errors import RasterioError

        file, number = self._bands[name]
        try:
            stored = file.read(number, window=window.bounds, masked=True)
        except RasterioError:
            raise ValueError(
                f"The band {name!r} of {self.name} is damaged or cut short."
            ) from None
        values = np.ma.filled(stored.astype(float), np.nan)
        values[np.isinf(values) | (values < _NO_DATA)] = np.nan
        return values * file.scales[number - 1] + file.offsets[number - 1]

    def centres(self, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        """Return the x and y of the cells in these rows and columns, which broadcast."""
        a, b, c, d, e, f = self.transform[:6]
        across, down = np.asarray(columns) + 0.5, np.asarray(rows) + 0.5
        return a * across + b * down + c, d * across + e * down + f

    def sample(self, names: Sequence[str], at: Locations) -> tuple[dict[str, Floats], Any]:
        """Return the bands' values at locations in this CRS, and which are on the grid."""
        rows, columns, on = self._cells(at)
        values = {name: np.full(len(at), np.nan) for name in names}
        found = np.flatnonzero(on)
        tiles = rows[found] // _TILE * self.shape[1] + columns[found] // _TILE
        for group in members(tiles) if len(found) else ():
            down, across = rows[found[group]], columns[found[group]]
            window = Window(
                range(down.min(), down.max() + 1), range(across.min(), across.max() + 1)
            )
            for name in names:
                cells = self.read(name, window)
                values[name][found[group]] = cells[down - down.min(), across - across.min()]
        return values, on

    def some_cells(self, names: Sequence[str]) -> Floats:
        """Return the centres of a fixed random sample of the cells with data in these bands."""
        rng, kept = np.random.RandomState(0), np.empty((0, 3))
        for window in self.windows():
            known = np.all([~np.isnan(self.read(name, window)) for name in names], axis=0)
            rows, columns = np.nonzero(known)
            centres = self.centres(rows + window.rows.start, columns + window.columns.start)
            kept = np.vstack([kept, np.column_stack([rng.random_sample(len(rows)), *centres])])
            if len(kept) > _SAMPLED:
                kept = kept[np.argpartition(kept[:, 0], _SAMPLED)[:_SAMPLED]]
        if not len(kept):
            raise ValueError(f"No cell of {self.name} has data in all of {preview(names, 12)}.")
        return kept[kept[:, 0].argsort(), 1:]

    def _cells(self, at: Locations) -> tuple[Any, Any, Any]:
        x, y = at.coords.T
        if is_lonlat(self.crs):  # the grid may count longitudes from another meridian
            turn = 360 / degrees_per_unit(self.crs)
            middle = self.centres(*(np.array(self.shape) - 1) / 2)[0]
            x = x - turn * np.floor((x - middle) / turn + 0.5)
        a, b, c, d, e, f = (~self.transform)[:6]
        exact = np.array([d * x + e * y + f, a * x + b * y + c])
        size = np.array(self.shape)[:, None]
        on = ((exact > -1e-6) & (exact < size + 1e-6)).all(axis=0)  # the far edges included
        rows, columns = np.floor(exact + 1e-9).clip(0, size - 1).astype(np.intp)
        return rows, columns, on


@contextmanager
def open_stack(paths: Sequence[Path], crs: Any = None) -> Iterator[RasterStack]:
    """Open local raster files; ``crs`` takes the place of their own."""
    try:
        import rasterio
        import xarray  # noqa: F401
    except ImportError:
        raise ValueError(
            'Rasters need the extra "rasters": run pip install ".[rasters]" in the clone, '
            "or pip install rasterio xarray."
        ) from None

    with rasterio.Env(GDAL_CACHEMAX=_CACHE), ExitStack() as stack:
        yield RasterStack({path: stack.enter_context(_open(path)) for path in paths}, crs)


def _open(path: Path) -> Any:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    if not path.is_file():
        raise ValueError(f"There is no file {path}.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            file = rasterio.open(path.resolve(), driver=_DRIVERS[path.suffix.lower()])
    except NotGeoreferencedWarning:
        file = None
    except RasterioError:
        raise ValueError(
            f"{path.name} is damaged, or not the raster that its name says."
        ) from None
    if file is None or file.transform.is_identity or file.transform.is_degenerate:
        raise ValueError(
            f"{path.name} does not say where its cells lie. Georeference it first."
        )
    return file


def _band_names(path: Path, file: Any, among_others: bool) -> Iterator[tuple[str, int]]:
    described = zip(file.descriptions, file.colorinterp, strict=True)
    for number, (description, colour) in enumerate(described, start=1):
        if colour.name == "alpha" and not description:
            continue
        if file.count == 1 and (not description or description in ("Layer_1", "Band 1")):
            yield path.stem, number
        else:
            yield description or f"{path.stem if among_others else 'band'}_{number}", number


def _check_same_grid(path: Path, first: Any, other: Path, file: Any, systems: bool) -> None:
    height, width = first.shape
    corners = [(0, 0), (width, 0), (0, height)]
    apart = max(
        np.abs(np.subtract(_times(~first.transform, _times(file.transform, at)), at)).max()
        for at in corners
    )
    if file.shape != first.shape or apart > 0.01:
        raise ValueError(
            f"{other.name} and {path.name} are not on the same grid. Resample one onto "
            "the other."
        )
    known = [as_crs(each.crs.to_wkt()) for each in (first, file) if systems and each.crs]
    if len(known) == 1 or (known and not same_system(*known)):
        raise ValueError(
            f"{other.name} and {path.name} differ in their CRS. Give both the same."
        )


def _times(transform: Any, point: Any) -> tuple[float, float]:
    a, b, c, d, e, f = transform[:6]
    return a * point[0] + b * point[1] + c, d * point[0] + e * point[1] + f


@contextmanager
def geotiff_writer(
    path: Path, like: RasterStack, names: Sequence[str]
) -> Iterator[Callable[[Window, Floats], None]]:
    """Yield a function that writes a window of all bands, as float32 with NaN for no data."""
    import rasterio

    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "bigtiff": "if_safer"}
    with replacing(path) as draft:
        with rasterio.open(
            draft,
            "w",
            driver="GTiff",
            height=like.shape[0],
            width=like.shape[1],
            count=len(names),
            dtype="float32",
            nodata=np.nan,
            crs=like.crs and like.crs.to_wkt(),
            transform=like.transform,
            compress="deflate",
            predictor=3,
            **layout,
        ) as file:
            file.descriptions = tuple(names)
            yield lambda window, bands: file.write(
                bands.astype("float32"), window=window.bounds
            )
        # A GIS would show the statistics and overviews of the file that this one replaces.
        for suffix in (".aux.xml", ".ovr"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        if (beside := draft.with_name(draft.name + ".aux.xml")).exists():  # an unusual CRS
            beside.replace(path.with_name(path.name + ".aux.xml"))
