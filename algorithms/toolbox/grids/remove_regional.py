"""removeregional"""

from __future__ import annotations

from typing import Any

from ...core import filters
from ...core.errors import InputError
from ...core.progress import Progress
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import FILTERS, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..model_outputs import write_map
from .base import read_input_grid

_METHODS = ("A constant", "A plane", "A quadratic surface", "A cubic surface", "The field continued upward")


class RemoveRegional(Algorithm):
    algorithm_id = "removeregional"
    title = "Remove regional"
    toolbox_group = FILTERS
    keywords = "filter trend residual detrend separation"
    help_text = """
        Splits a grid into a regional, from broad or deep sources, and the residual that is left. The regional is a
        least-squares surface, or the field continued upward by a few times the depth of interest."""

    def declare(self) -> list[Any]:
        return [
            *shared.grid_input("Grid"),
            p.choice("METHOD", "Regional", "What is taken as the regional.", _METHODS, default=1),
            p.number("DISTANCE", "Distance upward (m)", "In metres; only for the field continued upward."),
            p.raster_output("OUTPUT", "Residual", "The grid less the regional, in the grid's unit.", optional=False),
            p.raster_output("REGIONAL_GRID", "Regional grid", "What was removed, in the grid's unit."),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        is_continued = inputs["METHOD"] == len(_METHODS) - 1
        if is_continued and not (inputs["DISTANCE"] or 0) > 0:
            raise InputError("DISTANCE is needed to continue the field upward: give metres above zero.")
        grid = read_input_grid(inputs, progress)
        if is_continued:
            regional = filters.continue_upward(grid.spectrum(progress), inputs["DISTANCE"])
        else:
            regional = filters.polynomial_regional(grid.raster.values, inputs["METHOD"])
        progress.note(f"Removed {_METHODS[inputs['METHOD']].lower()}.")
        write_map(outputs, "OUTPUT", grid.raster.holding(grid.raster.values - regional), "", signed=True)
        if "REGIONAL_GRID" in outputs:
            write_map(outputs, "REGIONAL_GRID", grid.raster.holding(regional), "", visible=False)
