"""Chooses the mesh from the survey."""

from __future__ import annotations

import numpy as np

from ..coverage import Spacing
from ..errors import InputError
from ..mesh import Mesh
from ..numbers import plain, round_length, significant
from ..progress import Progress
from ..survey import Survey
from .settings import Settings

# Default meshes stop at this many columns, which invert in well under a minute on a laptop.
DEFAULT_COLUMNS = 80_000
MOST_LAYERS = 1000
_DEEPEST_DEFAULT = 40_000.0
_MOST_RELIEF_LAYERS = 40
# A default layer is no thicker than its depth over this.
_THICKENING = 6


def survey_area(survey: Survey, spacing: Spacing) -> float:
    return float((np.ptp(survey.easting) + spacing.across) * (np.ptp(survey.northing) + spacing.across))


def choose_cell_size(
    survey: Survey, spacing: Spacing, settings: Settings, components: int, progress: Progress
) -> float:
    if settings.cell_size is not None:
        return settings.cell_size
    smallest = np.sqrt(survey_area(survey, spacing) * np.sqrt(components) / DEFAULT_COLUMNS)
    if survey.pixel is not None:
        east, north = survey.pixel
        wanted = east if _is_north_up_lattice(survey) else significant(np.sqrt(east * north), 2)
        cell = wanted * np.ceil(smallest / wanted - 0.05).clip(min=1)
    else:
        # Nothing much narrower than the line spacing, or than the flying height, is resolved.
        height = float(np.median(survey.height)) if survey.height is not None else settings.height or 0.0
        wanted = max(spacing.across / 3, spacing.along) if spacing.in_lines else spacing.across / 2
        wanted = round_length(max(wanted, min(height / 2, np.sqrt(survey_area(survey, spacing)) / 20)))
        cell = max(wanted, round_length(smallest, up=True))
    if settings.tile_size is not None:
        return wanted
    if cell > wanted:
        progress.note(
            f"The survey is large, so the mesh is coarsened from {plain(wanted)} m to {plain(cell)} m cells: "
            "set CELL_SIZE or a smaller EXTENT for more detail."
        )
    return float(cell)


def _is_north_up_lattice(survey: Survey) -> bool:
    if survey.pixel is None or not np.isclose(*survey.pixel, rtol=1e-6):
        return False
    steps = np.array([survey.easting - survey.easting[0], survey.northing - survey.northing[0]]) / survey.pixel[0]
    return bool(np.abs(steps - steps.round()).max() < 1e-4)


def choose_depth(survey: Survey, spacing: Spacing, cell: float, settings: Settings) -> float:
    """Sources much deeper than the survey is wide only tilt its level."""
    if settings.depth is not None:
        return settings.depth
    depth = min(0.45 * np.sqrt(survey_area(survey, spacing)), 48 * cell, _DEEPEST_DEFAULT)
    return max(8, round(depth / cell)) * cell


def design_map(survey: Survey, spacing: Spacing, cell: float, depth: float, settings: Settings) -> tuple[Mesh, int]:
    """The mesh on the map, with one layer, and its padding in cells. A grid's pixels fall on cell centres."""
    padding = settings.padding if settings.padding is not None else int(np.clip(round(depth / cell / 5), 3, 12))
    spans = []
    for axis, position in enumerate((survey.easting, survey.northing)):
        if survey.pixel is None:
            start = np.floor((position.min() - spacing.across / 2) / cell) * cell
            stop = position.max() + spacing.across / 2
        else:
            pixel = survey.pixel[axis]
            start, stop = position.min() - min(pixel, cell) / 2, position.max() + pixel / 2
            start -= np.ceil((pixel / cell - 1) / 2 - 1e-6).clip(min=0) * cell
        spans.append((float(start - padding * cell), int(np.ceil((stop - start) / cell - 1e-6)) + 2 * padding))
    (west, columns), (south, rows) = spans
    return Mesh(west, south, cell, cell, rows, columns, np.array([0.0, -depth])), padding


def design_levels(highest: float, lowest: float, cell: float, depth: float, thickness: float | None) -> np.ndarray:
    """Layer boundaries (m) from the highest ground to `depth` under the lowest.

    With a `thickness` all layers have it. Otherwise they are thin through the relief, then thicken with depth.
    """
    relief = highest - lowest
    if thickness is not None:
        count = np.ceil((relief + depth) / thickness - 1e-6)
        if count > MOST_LAYERS:
            raise InputError(
                f"LAYER_THICKNESS of {plain(thickness)} m makes {count:,.0f} layers, and the limit is {MOST_LAYERS:,}: "
                "make them thicker, or DEPTH less."
            )
        return highest - thickness * np.arange(max(count, 1) + 1)

    unit = cell
    while depth / unit < 8 - 1e-6:
        unit /= 2
    step = unit / 2 if relief > unit / 4 else unit
    if relief > _MOST_RELIEF_LAYERS * step:
        step *= np.ceil(relief / step / _MOST_RELIEF_LAYERS)
    below_top = list(step * np.arange(np.ceil(relief / step - 1e-6) + 1))
    while (left := relief + depth - below_top[-1]) > 1e-6 * unit:
        step = unit * max(1, int((below_top[-1] - relief) / unit / _THICKENING + 1e-6))
        below_top.append(below_top[-1] + (step if left > 1.5 * step else np.ceil(left / unit - 1e-6) * unit))
    return highest - np.array(below_top)
