"""Vertical sections and profiles through a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.lines import distance_along
from ..domain.model import DataFit, Model, amplitude
from ..errors import InputError

_MOST_COLUMNS, _MOST_ROWS, _MOST_READINGS = 1200, 500, 1500


@dataclass(frozen=True, eq=False)
class Section:
    """`values` is [elevation, distance], top first, at the centres `elevation` and `distance` (m).

    `positions` and `ground` go with `distance`. The readings beside the line are at `reading_distance`.
    """

    distance: np.ndarray
    elevation: np.ndarray
    values: np.ndarray
    positions: np.ndarray
    ground: np.ndarray
    reading_distance: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Start, end, bottom and top."""
        half = (self.elevation[0] - self.elevation[1]) / 2
        return 0.0, self.distance[-1] + self.distance[0], self.elevation[-1] - half, self.elevation[0] + half


def cut_section(model: Model, vertices: np.ndarray) -> Section:
    """Along a line through `vertices`, [vertex, easting or northing]. For vectors, the amplitude."""
    mesh, along = model.mesh, distance_along(vertices)
    if not 0 < along[-1] < np.inf:
        raise InputError("The line has no length: draw it through two different points.")
    columns = int(np.clip(4 * along[-1] / min(mesh.cell_east, mesh.cell_north), 100, _MOST_COLUMNS))
    distance = (np.arange(columns) + 0.5) * along[-1] / columns
    easting, northing = (np.interp(distance, along, axis) for axis in vertices.T)
    row, column, inside = mesh.locate(easting, northing)
    inside &= model.known[row, column]
    if not inside.any():
        raise InputError("The line does not cross the model: draw it over the slices, or check its CRS.")
    ground = np.where(inside, model.ground[row, column], np.nan)
    top, bottom = np.nanmax(ground), model.datum[row, column][inside].min() + mesh.levels[-1]
    rows = int(np.clip(3 * (top - bottom) / mesh.thicknesses.min(), 100, _MOST_ROWS))
    elevation = top - (np.arange(rows) + 0.5) * (top - bottom) / rows
    values = np.where(
        elevation[:, None] <= ground, amplitude(model.sample(easting, northing, elevation[:, None])), np.nan
    )
    readings = _readings_beside(model.fit, vertices, along, max(mesh.cell_east, mesh.cell_north))
    return Section(distance, elevation, values, np.column_stack([easting, northing]), ground, *readings)


def _readings_beside(
    fit: DataFit | None, vertices: np.ndarray, along: np.ndarray, cell: float
) -> tuple[np.ndarray, ...]:
    """For each short stretch of the line, the nearest reading, if it is within a cell or two."""
    if fit is None:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    reach, found = 2 * cell, []
    low, high = vertices.min(axis=0) - reach, vertices.max(axis=0) + reach
    near = np.flatnonzero(
        (fit.easting >= low[0]) & (fit.easting <= high[0]) & (fit.northing >= low[1]) & (fit.northing <= high[1])
    )
    places = fit.easting[near] + 1j * fit.northing[near]
    for start, stop, offset in zip(vertices[:-1] @ [1, 1j], vertices[1:] @ [1, 1j], along):
        if start != stop:
            local = (places - start) * np.conj(stop - start) / abs(stop - start)
            beside = (np.abs(local.imag) <= reach) & (local.real >= 0) & (local.real <= abs(stop - start))
            found.append(np.array([offset + local.real[beside], np.abs(local.imag[beside]), near[beside]]))
    distance, aside, index = np.concatenate(found, axis=1)
    stretch = (distance / max(cell, along[-1] / _MOST_READINGS)).astype(int)
    nearest = np.full(stretch.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, stretch, aside)
    chosen = np.flatnonzero(aside <= nearest[stretch] + 0.1 * cell)
    chosen = chosen[np.argsort(distance[chosen])][:: max(1, len(chosen) // _MOST_READINGS)]
    index = index[chosen].astype(int)
    return distance[chosen], fit.observed[index], fit.predicted[index]


def vertical_profile(model: Model, easting: float, northing: float) -> tuple[np.ndarray, np.ndarray]:
    """The depths (m) of the layers' boundaries under a point, and the values between them."""
    row, column, inside = model.mesh.locate(np.array(easting), np.array(northing))
    if not inside or not model.known[row, column]:
        raise InputError("That point is not over the model: click on the slices.")
    depths = model.ground[row, column] - model.datum[row, column] - model.mesh.levels
    return np.maximum(depths, 0), model.scalar(slice(None), int(row), int(column))
