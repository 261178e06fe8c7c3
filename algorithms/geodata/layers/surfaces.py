"""Reads a raster of elevations, in any CRS, as a surface in working metres."""

from __future__ import annotations

import numpy as np

from ...core.domain.grid import Grid, fill_from_nearest
from ...core.errors import InputError
from ...core.progress import Progress
from ..crs.frame import Extent, Frame
from ..crs.projection import same_crs
from ..formats.rasters.raster import RasterSource
from ..formats.rasters.raster_io import read_header, read_raster, window_of

_MOST_PIXELS = 4_000_000
_MARGIN = 0.3  # of the survey's size, for the mesh's padding


def read_surface(
    source: RasterSource, frame: Frame, easting: np.ndarray, northing: np.ndarray, progress: Progress
) -> Grid:
    """The surface round these points (m), with its holes and missing edges filled from the nearest value."""
    margin = _MARGIN * max(np.ptp(easting), np.ptp(northing), 1.0)
    west, south, east, north = (
        easting.min() - margin,
        northing.min() - margin,
        easting.max() + margin,
        northing.max() + margin,
    )
    header, unit = read_header(source), frame.unit
    if frame.crs and not header.crs:
        progress.warn(f"{source.name} has no CRS, so it is taken to be in {frame.name}.")
    rows, columns = window_of(header, Extent(west / unit, south / unit, east / unit, north / unit, frame.crs), 2)
    missing = InputError(f"{source.name} does not cover the survey: choose a raster that does, or check its CRS.")
    if not len(rows) or not len(columns):
        raise missing
    factor = int(np.ceil(np.sqrt(len(rows) * len(columns) / _MOST_PIXELS)))
    raster = read_raster(source, (rows, columns), factor, progress)

    step = max(1, len(easting) // 20_000)
    uncovered = np.isnan(raster.sample(*frame.to_map(easting[::step], northing[::step], raster.crs))).mean()
    if uncovered > 0.5:
        raise missing
    if uncovered:
        progress.warn(f"{source.name} is empty under {uncovered:.1%} of the survey, where its nearest value is used.")

    a, b, c, d, e, f = (length * frame.unit for length in raster.placement)
    if same_crs(raster.crs, frame.crs) and b == d == 0 and a > 0 > e:
        return Grid(fill_from_nearest(raster.values[::-1]), c, f + e * len(raster.values), a, -e)
    pixel = float(np.linalg.norm(frame.pixel_steps(raster.placement, raster.crs, 0, 0), axis=1).min())
    cell = max(min(pixel / 2, margin), np.sqrt((east - west) * (north - south) / _MOST_PIXELS))
    lattice = Grid.covering(easting, northing, cell, margin)
    progress.check()
    return lattice.holding(fill_from_nearest(raster.sample(*frame.to_map(*lattice.centres(), raster.crs))))
