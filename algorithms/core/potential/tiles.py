"""Splits an inversion into overlapping tiles, each of which sees the rest of the ground through a coarse model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..blending import blend_shares
from ..errors import InputError
from ..grid import Grid
from ..mesh import Mesh
from ..model import Model
from ..numbers import plain
from ..operators import predict
from ..progress import Progress
from ..survey import Survey
from .geology import Geology
from .methods import solve
from .plan import Plan, make_plan
from .priors import Emphasis, Priors
from .problem import Problem
from .readings import fit_regional
from .reweighting import mend
from .settings import Method, Regional

_COARSE_COLUMNS = 25_000
_SMALLEST_TILE = 16  # cells
_LEAST_OVERLAP = 8  # cells
_MOST_TILES = 10_000


@dataclass(frozen=True)
class Span:
    """A tile along one axis, in cells: the part whose readings it fits, and its mesh with padding."""

    fitted: slice
    meshed: slice
    weights: np.ndarray


@dataclass(frozen=True)
class Tile:
    name: str
    rows: Span
    columns: Span

    @property
    def cells(self) -> tuple[slice, ...]:
        """Indexes its mesh within the whole model's values."""
        return slice(None), slice(None), self.rows.meshed, self.columns.meshed

    def readings_in(self, plan: Plan) -> np.ndarray:
        row, column, _ = plan.mesh.locate(plan.readings.sensors[0], plan.readings.sensors[1])
        rows, columns = self.rows.fitted, self.columns.fitted
        return (
            plan.trusted & (row >= rows.start) & (row < rows.stop) & (column >= columns.start) & (column < columns.stop)
        )

    @property
    def weights(self) -> np.ndarray:
        """Its share of each column of its mesh. Shares change gradually across overlaps, and add up to 1."""
        return np.outer(self.rows.weights, self.columns.weights).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Overview:
    """The coarse inversion of the whole area. `regional` is at each reading; `peak` is its strongest amplitude."""

    model: Model
    regional: np.ndarray
    peak: float


@dataclass(frozen=True, eq=False)
class TileTask:
    """All that a worker needs. With an `overview`, invert afresh; without, mend the fit of `blended`."""

    plan: Plan
    emphasis: Emphasis
    overview: Model | None = None
    blended: np.ndarray | None = None


def lay_tiles(plan: Plan) -> list[Tile]:
    mesh, settings = plan.mesh, plan.settings
    size = (settings.tile_size or np.inf) / mesh.cell_east
    if size < _SMALLEST_TILE or mesh.rows * mesh.columns / size**2 > _MOST_TILES:
        least = max(_SMALLEST_TILE, np.sqrt(mesh.rows * mesh.columns / _MOST_TILES)) * mesh.cell_east
        raise InputError(f"TILE_SIZE is too small for {plain(mesh.cell_east)} m cells: give {plain(least)} m or more.")
    overlap = max(_LEAST_OVERLAP, round(0.5 * (settings.depth or 0) / mesh.cell_east))
    rows, columns = (_spans(count, size, overlap, settings.padding or 0) for count in (mesh.rows, mesh.columns))
    return [Tile(f"{i + 1}-{j + 1}", row, column) for i, row in enumerate(rows) for j, column in enumerate(columns)]


def _spans(count: int, size: float, overlap: int, padding: int) -> list[Span]:
    tiles = max(1, int(np.ceil((count - 2 * padding) / size - 0.05)))
    edges = np.linspace(padding, count - padding, tiles + 1).round().astype(int)
    edges[0], edges[-1] = 0, count
    shares = blend_shares(np.arange(count) + 0.5, edges, overlap)
    spans = []
    for index, (start, stop) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist())):
        fitted, meshed = (slice(max(0, start - by), min(count, stop + by)) for by in (overlap, overlap + padding))
        spans.append(Span(fitted, meshed, shares[index, meshed]))
    return spans


def survey_overview(survey: Survey, plan: Plan, dem: Grid | None, progress: Progress) -> Overview:
    factor = max(2, int(np.ceil(np.sqrt(plan.mesh.rows * plan.mesh.columns / _COARSE_COLUMNS))))
    settings = replace(
        plan.settings,
        cell_size=factor * plan.mesh.cell_east,
        layer_thickness=None,
        padding=-(-(plan.settings.padding or 0) // factor),
        method=Method.COMPACT if plan.settings.method is Method.PUBLISHED else plan.settings.method,
        tile_size=None,
    )
    progress.note(f"The whole area is inverted first, on {plain(factor * plan.mesh.cell_east)} m cells.")
    quiet = progress.quiet()
    coarse = make_plan(survey, plan.kernel, settings, dem, replace(plan.geology, constraints=()), quiet)
    problem = Problem(coarse, quiet)
    values = solve(problem, quiet).values
    readings = plan.readings
    unexplained = readings.values - problem.predict_readings(values, quiet)
    regional = fit_regional(readings.sensors, unexplained, plan.deviations_ignoring_spikes, settings.regional)
    peak = float(Priors(problem, Emphasis()).strength(values).max())
    return Overview(coarse.model_of(values), regional, peak)


def tile_plan(plan: Plan, tile: Tile, values: np.ndarray) -> Plan:
    """The plan of one tile, to fit `values`: one for each reading of the whole plan."""
    readings = replace(plan.readings, values=values).select(tile.readings_in(plan))
    window = plan.window(tile.rows.meshed, tile.columns.meshed, readings)
    reference, start = (model and model.around(window.mesh) for model in (plan.geology.reference, plan.geology.start))
    return replace(
        window, settings=replace(plan.settings, regional=Regional.NOTHING), geology=Geology(reference, start)
    )


def solve_tile(task: TileTask, progress: Progress) -> dict[str, np.ndarray]:
    """What to add to the tile's cells, and whether that reaches its target."""
    plan, readings, emphasis = task.plan, task.plan.readings, task.emphasis
    if task.overview is not None:
        outside = np.nan_to_num(task.overview.values) * _share_outside(task.overview.mesh, plan.mesh)
        field = predict(task.overview.mesh, plan.kernel, outside, readings.sensors, progress.part(0, 0.05))
        plan = replace(plan, readings=replace(readings, values=readings.values - field))
    problem = Problem(plan, progress)
    if task.blended is None:
        solution = solve(problem, progress.part(0.05, 1), emphasis)
    else:
        solution = mend(problem, task.blended, emphasis, progress)
        solution.values -= task.blended
    return {"change": solution.values, "reached_target": np.array(solution.reached_target)}


def _share_outside(coarse: Mesh, tile: Mesh) -> np.ndarray:
    def inside(centres: np.ndarray, cell: float, low: float, high: float) -> np.ndarray:
        return ((np.minimum(centres + cell / 2, high) - np.maximum(centres - cell / 2, low)) / cell).clip(0, 1)

    rows = inside(coarse.northings, coarse.cell_north, tile.south, tile.north)
    return (1 - np.outer(rows, inside(coarse.eastings, coarse.cell_east, tile.west, tile.east))).astype(np.float32)
