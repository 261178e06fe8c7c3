"""The only module that calls rasterio."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio import features
from rasterio.windows import Window

from ....core.errors import InputError
from ....core.progress import SILENT, Progress
from ...crs.frame import Extent
from ...crs.projection import crs_named
from ..dummies import find_dummies
from .filtering import Filtering
from .raster import Placement, Raster, RasterSource

MOST_PIXELS = 400_000_000
_PIXELS_AT_ONCE = 2_000_000
_PICTURE_DRIVERS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")


@dataclass(frozen=True)
class Header:
    """`file_crs` is the file's own, whatever overrides it. `units` has what each band declares, or ""."""

    rows: int
    columns: int
    placement: Placement
    crs: str
    driver: str = "GTiff"
    tags: dict[str, str] = field(default_factory=dict)
    band_tags: Sequence[dict[str, str]] = ()
    file_crs: str = ""
    units: Sequence[str] = ()


@dataclass(frozen=True)
class Band:
    """`values` is [row, column] in the file's order."""

    values: np.ndarray
    name: str = ""
    tags: dict[str, str] = field(default_factory=dict)
    unit: str = ""


@contextmanager
def _open(source: RasterSource) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(source.path)
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError, UnicodeDecodeError) as error:
        reason = str(error.__cause__ or error).splitlines()[0].rstrip(".")
        raise InputError(
            f"{source.name} ({Path(source.path).name}) cannot be read as a raster ({reason}): choose an undamaged grid "
            "file."
        ) from None


def _header(dataset: Any, source: RasterSource) -> Header:
    placement = Placement(*dataset.transform[:6])
    if not np.isfinite(placement).all() or np.linalg.det(placement.steps) == 0:
        raise InputError(f"{source.name} has pixels of no size: correct its georeferencing.")
    own = dataset.crs.to_wkt() if dataset.crs else _er_mapper_crs(dataset.tags(ns="ERS"))
    band_tags = [dataset.tags(band) for band in dataset.indexes]
    units = [unit or "" for unit in dataset.units]
    return Header(
        dataset.height,
        dataset.width,
        placement,
        source.crs or own,
        dataset.driver,
        dataset.tags(),
        band_tags,
        own,
        units,
    )


def _is_picture(dataset: Any, band: int) -> bool:
    """Whether the band holds colours. Floats, and integers with a scale, are values however they are drawn."""
    kind, index = dataset.dtypes[band - 1], band - 1
    if kind not in ("uint8", "uint16") or (dataset.scales[index], dataset.offsets[index]) != (1, 0):
        return False
    if dataset.colorinterp[index].name in ("red", "green", "blue", "alpha", "palette"):
        return True
    return kind == "uint8" and (dataset.count in (3, 4) or dataset.driver in _PICTURE_DRIVERS)


def _er_mapper_crs(tags: dict[str, str]) -> str:
    """GDAL needs a dictionary for ER Mapper's names that many builds lack; these are the common ones."""
    datum, projection = tags.get("DATUM", "").upper(), tags.get("PROJ", "").upper()
    datum = "WGS 84" if datum == "WGS84" else datum
    if projection == "GEODETIC":
        return crs_named(datum)
    if zone := re.fullmatch(r"(?:TM)?(MGA|AMG)(\d\d)", projection):
        return crs_named(f"{datum} / {zone[1]} zone {zone[2]}")
    if zone := re.fullmatch(r"([NS])UTM(\d\d?)", projection):
        return crs_named(f"{datum} / UTM zone {int(zone[2])}{zone[1]}")
    return ""


def read_header(source: RasterSource) -> Header:
    with _open(source) as dataset:
        return _header(dataset, source)


def window_of(header: Header, extent: Extent | None, margin: int = 0) -> tuple[range, range]:
    """The rows and columns that an extent touches; either may be empty."""
    if extent is None:
        return range(header.rows), range(header.columns)
    with np.errstate(invalid="ignore"):
        column, row = header.placement.pixel(*extent.lattice(header.crs))
    finite = np.isfinite(column) & np.isfinite(row)
    if not finite.any():
        return range(0), range(0)
    rows, columns = (
        range(max(0, int(np.floor(index.min() + 1e-6)) - margin), min(count, int(np.ceil(index.max() - 1e-6)) + margin))
        for index, count in ((row[finite], header.rows), (column[finite], header.columns))
    )
    return rows, columns


def read_raster(
    source: RasterSource, window: tuple[range, range] | None = None, factor: int = 1, progress: Progress = SILENT
) -> Raster:
    """Scaled, with nodata and dummies as NaN. With a `factor`, squares of that many pixels are averaged."""
    with _open(source) as dataset:
        header = _header(dataset, source)
        if not 1 <= source.band <= dataset.count:
            raise InputError(f"BAND is {source.band}, but {source.name} has {dataset.count}: choose one of its bands.")
        if _is_picture(dataset, source.band):
            raise InputError(
                f"{source.name} is a picture, whose pixels are colours and not measurements: choose the grid that it "
                "was drawn from."
            )
        rows, columns = window or window_of(header, None)
        if len(rows) * len(columns) > MOST_PIXELS:
            raise InputError(
                f"{source.name} has {len(columns):,} × {len(rows):,} pixels, and the limit is {MOST_PIXELS:,}: "
                "clip or resample it."
            )
        height = factor * max(1, _PIXELS_AT_ONCE // (len(columns) * factor))
        strips, dummies = [], 0
        for start in range(rows.start, rows.stop, height):
            progress.check()
            strip = Window(columns.start, start, len(columns), min(height, rows.stop - start))
            with np.errstate(invalid="ignore"):
                values = dataset.read(source.band, window=strip, masked=True).astype(float).filled(np.nan)
            dummy = find_dummies(values)
            dummies += int((dummy & np.isfinite(values)).sum())
            values = values * dataset.scales[source.band - 1] + dataset.offsets[source.band - 1]
            for low, high in source.nodata:
                dummy |= (values >= low) & (values <= high)
            strips.append(_block_means(np.where(dummy, np.nan, values), factor))
    if dummies:
        progress.note(f"{dummies:,} pixels of {source.name} hold a dummy value and are taken as empty.")
    placement = header.placement.window(columns.start, rows.start, factor)
    return Raster(np.concatenate(strips), placement, header.crs, Filtering.of_tags(header.tags))


def _block_means(values: np.ndarray, factor: int) -> np.ndarray:
    """A block less than half full is empty, since its mean would belong away from its centre."""
    if factor == 1:
        return values
    padded = np.pad(values, [(0, -size % factor) for size in values.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // factor, factor, -1, factor)
    counts = np.isfinite(blocks).sum(axis=(1, 3))
    return np.where(2 * counts > factor**2, np.nansum(blocks, axis=(1, 3)) / np.maximum(counts, 1), np.nan)


def write_bands(
    path: Path,
    header: Header,
    count: int,
    bands: Iterable[Band],
    final_tags: Callable[[], dict[str, str]] = dict,
    dtype: str = "float32",
) -> None:
    """A GeoTIFF, written a band at a time. `final_tags` is called when the bands have all been seen."""
    profile = {"driver": "GTiff", "interleave": "band", "bigtiff": "if_safer", "nodata": np.nan, "dtype": dtype}
    shape = {"width": header.columns, "height": header.rows, "count": count}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        dataset = rasterio.open(
            path, "w", crs=header.crs or None, transform=rasterio.Affine(*header.placement), **shape, **profile
        )
    with dataset:
        for index, band in enumerate(bands, start=1):
            dataset.write(band.values.astype(dtype), index)
            dataset.set_band_description(index, band.name)
            dataset.update_tags(index, **band.tags)
            if band.unit:
                dataset.set_band_unit(index, band.unit)
        dataset.update_tags(**final_tags())


def write_raster(path: Path, raster: Raster, name: str = "", dtype: str = "float32") -> None:
    rows, columns = raster.values.shape
    write_bands(
        path,
        Header(rows, columns, raster.placement, raster.crs),
        1,
        [Band(raster.values, name)],
        raster.filtering.tags,
        dtype,
    )


def trace_regions(labels: np.ndarray, placement: Placement) -> Iterator[tuple[dict[str, Any], int]]:
    """GeoJSON polygons round each patch of equal, non-zero labels."""
    for polygon, label in features.shapes(labels.astype(np.int32), labels > 0, transform=rasterio.Affine(*placement)):
        yield polygon, int(label)


def burn(geometry: Any, shape: tuple[int, ...], placement: Placement, all_touched: bool = False) -> np.ndarray:
    """True at the pixels whose centre is in a shapely geometry, or which it touches at all."""
    transform = rasterio.Affine(*placement)
    return features.rasterize([geometry], shape, transform=transform, all_touched=all_touched, dtype="uint8") > 0
