"""Inverts tile by tile, into a model that lives on disk."""

from __future__ import annotations

import functools
import tempfile
from dataclasses import replace

import numpy as np

from ..core.grid import Grid
from ..core.numbers import plain, rms
from ..core.operators import predict
from ..core.potential.geology import Geology
from ..core.potential.plan import Plan, make_plan
from ..core.potential.priors import Emphasis
from ..core.potential.problem import Solution
from ..core.potential.result import Result, assemble_result
from ..core.potential.settings import Settings
from ..core.potential.tiles import Overview, Tile, TileTask, lay_tiles, solve_tile, survey_overview, tile_plan
from ..core.prism import Kernel
from ..core.progress import Progress
from ..core.survey import Survey
from .cluster import TaskRunner, Workplace, connect, fingerprint

_DEFAULT_TILE_CELLS = 200
_MOST_MENDING_PASSES = 3
_CHI2_NEEDING_NO_MENDING = 1.1


def invert_in_tiles(
    survey: Survey,
    kernel: Kernel,
    settings: Settings,
    dem: Grid | None,
    geology: Geology,
    workplace: Workplace,
    progress: Progress,
) -> Result:
    with connect(workplace, progress) as client:
        plan = make_plan(survey, kernel, replace(settings, tile_size=settings.tile_size or 1.0), dem, geology, progress)
        tile_size = settings.tile_size or _DEFAULT_TILE_CELLS * plan.mesh.cell_east
        plan = replace(plan, settings=replace(plan.settings, tile_size=tile_size))
        tiles = lay_tiles(plan)
        # The threshold changes no tile.
        key = fingerprint(replace(plan, settings=replace(plan.settings, threshold=None)))
        runner = TaskRunner(workplace, key, client)
        progress.note(f"{len(tiles)} tiles of up to {plain(tile_size)} m. Finished ones are kept in {runner.folder}.")
        overview = survey_overview(survey, plan, dem, progress.part(0, 0.15))
        result = _solve_and_blend(plan, tiles, overview, survey, runner, progress.part(0.15, 1))
    runner.tidy()
    return result


def _solve_and_blend(
    plan: Plan, tiles: list[Tile], overview: Overview, survey: Survey, runner: TaskRunner, progress: Progress
) -> Result:
    readings = plan.readings
    anomaly = readings.values - overview.regional
    # The mapping outlives the file's name, and frees the disk when the model is dropped.
    with tempfile.TemporaryFile(dir=runner.folder.parent) as file:
        values = np.memmap(file, np.float32, "w+", shape=(plan.kernel.components, *plan.mesh.shape))
    tiles = [tile for tile in tiles if tile.readings_in(plan).any()]
    solution, response = Solution(values, reached_target=False), np.zeros(len(readings))
    data_count = min(len(readings), plan.mesh.rows * plan.mesh.columns)
    emphasis = Emphasis(peak=overview.peak, data_count=data_count)

    def build(tile: Tile, is_mending: bool) -> TileTask:
        if is_mending:
            return TileTask(tile_plan(plan, tile, anomaly - response), emphasis, blended=np.array(values[tile.cells]))
        return TileTask(tile_plan(plan, tile, anomaly), emphasis, overview.model)

    shares = np.linspace(0.7, 1, _MOST_MENDING_PASSES + 1)
    for number, (start, stop) in enumerate(zip([0, *shares], shares)):
        stage = progress.part(start, stop)
        names = {f"{f'seams {number} of ' if number else ''}tile {tile.name}": tile for tile in tiles}
        tasks = {name: functools.partial(build, tile, number > 0) for name, tile in names.items()}
        runner.run(solve_tile, tasks, stage.part(0, 0.9))
        reached = []
        for name, tile in names.items():
            stage.check()
            kept = runner.load(name) or {}
            values[tile.cells] += kept["change"] * tile.weights
            reached.append(bool(kept["reached_target"]))
        response = predict(plan.mesh, plan.kernel, values, readings.sensors, stage.part(0.9, 1))
        solution.reached_target = all(reached)
        solution.history.append(rms(((anomaly - response) / readings.deviations)[plan.trusted]) ** 2)
        progress.step(f"Pass {number + 1}: χ² per datum {plain(solution.history[-1])}")
        stalled = number > 0 and solution.history[-1] > 0.9 * solution.history[-2]
        if solution.history[-1] <= _CHI2_NEEDING_NO_MENDING or stalled:
            break
    return assemble_result(plan, solution, response, survey.line, progress)
