"""The gravity or magnetic response of a model, or of polygons with a top, a bottom and a property."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.geometry.polygon import orient

from ..core.errors import InputError
from ..core.field import InducingField, unit_vector
from ..core.grid import Grid
from ..core.model import DENSITY, MAGNETIZATION, Model, Quantity
from ..core.numbers import plain, require_positive, round_length
from ..core.operators import predict
from ..core.polygon_prism import polygon_field
from ..core.progress import Progress
from ..core.slices import known_window
from .frame import Extent, Frame
from .potential_run import kernel_for
from .shapes import ShapeColumns, parts_of

MOST_NODES = 16_000_000
_DEFAULT_NODES_ACROSS = 200


@dataclass(frozen=True, eq=False)
class Block:
    """A polygon (m) between two depths below the ground at its middle. `direction` is of any remanent magnetization."""

    outline: Any
    top: float
    bottom: float
    value: float
    direction: np.ndarray | None


def read_blocks(polygons: ShapeColumns, frame: Frame, quantity: Quantity, progress: Progress) -> list[Block]:
    needed = ["TOP_FIELD", "BOTTOM_FIELD", "VALUE_FIELD"] + ["INCLINATION_FIELD", "DECLINATION_FIELD"] * (
        quantity == MAGNETIZATION
    )
    if missing := [name for name in needed if name not in polygons.numbers]:
        raise InputError(f"{missing[0]} is empty: choose the field of POLYGONS that holds it.")
    blocks, skipped = [], 0
    for row in range(len(polygons.shapes)):
        progress.check()
        geometry, numbers = polygons.geometry(row, frame), [polygons.numbers[name][row] for name in needed]
        if geometry is None or np.isnan(numbers).any():
            skipped += 1
            continue
        top, bottom, value, *angles = numbers
        if not 0 <= top < bottom:
            raise InputError(
                f"POLYGONS row {row + 1} runs from {plain(top)} to {plain(bottom)} m: give depths, positive down, with "
                "the top above the bottom."
            )
        direction = unit_vector(angles[0], frame.grid_azimuth(angles[1])) if angles else None
        parts = parts_of(geometry if geometry.is_valid else geometry.buffer(0))
        blocks += [Block(orient(part), top, bottom, value, direction) for part in parts if part.area > 0]
    if not blocks:
        raise InputError("POLYGONS has no polygon with a top, a bottom and a value: check its fields.")
    if skipped:
        progress.warn(f"Skipped {skipped:,} polygons with no geometry, or with a NULL in a field that is needed.")
    return blocks


def blocks_response(
    blocks: list[Block], field: InducingField | None, ground: Grid, sensors: np.ndarray, progress: Progress
) -> np.ndarray:
    """In mGal, or in nT if there is a `field`."""
    total = np.zeros(sensors.shape[1])
    for number, block in enumerate(blocks):
        progress.update(number / len(blocks))
        rings = [np.array(ring.coords)[:, :2] for ring in (block.outline.exterior, *block.outline.interiors)]
        level = float(ground.sample(*np.array(block.outline.centroid.coords).T[:2])[0])
        directions = None
        if field is not None:
            directions = (
                field.direction,
                field.direction * field.strength if block.direction is None else block.direction,
            )
        total += block.value * polygon_field(
            rings, level - block.bottom, level - block.top, sensors, directions, progress
        )
    return total


def model_response(model: Model, field: InducingField | None, sensors: np.ndarray, progress: Progress) -> np.ndarray:
    kernel = kernel_for(model.quantity, None if model.quantity == DENSITY else field)
    return predict(model.mesh, kernel, np.nan_to_num(model.values), sensors, progress)


def ground_of(model: Model) -> Grid:
    mesh = model.mesh
    return Grid(model.ground, mesh.west, mesh.south, mesh.cell_east, mesh.cell_north)


def survey_height(model: Model) -> float:
    """The typical height (m) of the sensors that a model was made from; 0 if it has no readings."""
    fit = model.fit
    return (
        0.0
        if fit is None
        else max(0.0, float(np.median(fit.elevation - ground_of(model).sample(fit.easting, fit.northing))))
    )


def default_bounds(source: Model | list[Block]) -> tuple[tuple[float, ...], float | None]:
    """West, south, east and north (m) of a grid that shows the anomaly, and any cell size that suits it."""
    if isinstance(source, Model):
        mesh = source.mesh.window(*known_window(source))
        return (mesh.west, mesh.south, mesh.east, mesh.north), mesh.cell_east
    bounds, margin = np.array([block.outline.bounds for block in source]), 3 * max(block.bottom for block in source)
    return (*(bounds[:, :2].min(axis=0) - margin), *(bounds[:, 2:].max(axis=0) + margin)), None


def output_grid(source: Model | list[Block], frame: Frame, extent: Extent | None, cell: float | None) -> Grid:
    require_positive(CELL_SIZE=cell)
    (west, south, east, north), natural = default_bounds(source)
    if extent is not None:
        x, y = frame.to_metres(*extent.lattice(frame.crs), frame.crs)
        west, south, east, north = x.min(), y.min(), x.max(), y.max()
    if not np.isfinite([west, south, east, north]).all():
        raise InputError(f"EXTENT has no place in {frame.name}: move it over the sources, or leave it empty.")
    cell = cell or natural or round_length(max(east - west, north - south) / _DEFAULT_NODES_ACROSS)
    rows, columns = (max(1, int(np.ceil(length / cell - 1e-6))) for length in (north - south, east - west))
    if rows * columns > MOST_NODES:
        raise InputError(
            f"CELL_SIZE of {plain(cell)} m makes {rows * columns:,} pixels, and the limit is {MOST_NODES:,}: raise it, "
            "or shrink EXTENT."
        )
    return Grid(np.zeros((rows, columns)), west, south, cell, cell)
