"""Converts any grid to a GeoTIFF: Geosoft's by our own reader, the rest through GDAL."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.progress import SILENT, Progress
from ...crs.projection import describe, same_crs
from ..surveys.aseg_gdf2 import companion
from .geosoft_grid import is_geosoft_grid, read_geosoft_grid
from .raster import Raster, RasterSource
from .raster_io import Band, Header, read_header, read_raster, write_bands


def import_grid(path: str | Path, output: str | Path, crs: str = "", progress: Progress = SILENT) -> Raster:
    """Returns the first band. `crs` is used only where the file has none."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"INPUT ({path}) cannot be opened ({error.strerror}): choose an existing grid file.") from None

    source, count = RasterSource(str(path)), 1
    units = [""]
    if is_geosoft_grid(start):
        first, is_single = read_geosoft_grid(path, progress.part(0, 0.8))
        kind = "Geosoft"
    else:
        # An ER Mapper grid's data file has no ending, and is opened through its header.
        source = RasterSource(str((not path.suffix and companion(path, ".ers")) or path))
        header = read_header(source)
        kind, count, units = header.driver, len(header.band_tags), list(header.units)
        if not count:
            raise InputError(
                f"INPUT ({path.name}) holds several grids or none: add it to QGIS as a raster layer, and choose one "
                "there."
            )
        if kind == "ERS":
            _require_whole_ers(Path(source.path), header)
        first = read_raster(source, progress=progress)
        with np.errstate(over="ignore"):
            is_single = count == 1 and np.array_equal(first.values.astype(np.float32), first.values, equal_nan=True)

    if first.crs and not same_crs(first.crs, crs):
        progress.warn(f"CRS is not used, because the file states its own: {describe(first.crs).name}.")
    first = replace(first, crs=first.crs or crs)
    if not first.crs:
        progress.warn(
            f"{path.name} states no CRS and none was given, so the grid has none: set CRS to place it on the map."
        )
    rows, columns = first.values.shape
    where = f", in {describe(first.crs).name}" if first.crs else ""
    progress.note(
        f"Read a {kind} grid of {columns:,} × {rows:,} nodes, {np.isnan(first.values).sum():,} of them empty{where}."
    )
    bands = (
        Band(
            (read_raster(replace(source, band=band + 1), progress=progress) if band else first).values, unit=units[band]
        )
        for band in range(count)
    )
    write_bands(
        Path(output),
        Header(rows, columns, first.placement, first.crs),
        count,
        bands,
        first.filtering.tags,
        dtype="float32" if is_single else "float64",
    )
    return first


def _require_whole_ers(path: Path, header: Header) -> None:
    """GDAL fills the missing end of an ER Mapper file with zeros, and says nothing."""
    text = path.read_text("latin-1")
    cell = re.search(r"CellType\s*=\s*\D*(\d+)(Bit|Byte)", text, re.IGNORECASE)
    named = re.search(r'DataFile\s*=\s*"([^"]+)"', text, re.IGNORECASE)
    data = path.with_name(named[1]) if named and Path(named[1]).name == named[1] else path.with_suffix("")
    if cell and data.is_file() and "translated" not in text.lower():
        needed = (
            header.rows
            * header.columns
            * len(header.band_tags)
            * int(cell[1])
            // (8 if cell[2].lower() == "bit" else 1)
        )
        if data.stat().st_size < needed:
            raise InputError(
                f"{data.name}, byte {data.stat().st_size:,}: the data end before the {needed:,} bytes of the header: "
                "the file is cut short, so get a new copy."
            )
