"""gridlines"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...core.equivalent_sources import grid_readings
from ...core.progress import Progress
from ...geodata.raster import Raster
from ...geodata.surfaces import read_surface
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import FILTERS, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..model_outputs import write_map


class GridLines(Algorithm):
    algorithm_id = "gridlines"
    title = "Grid lines or stations"
    toolbox_group = FILTERS
    keywords = "gridding interpolate equivalent sources level drape"
    help_text = """
        Grids gravity or magnetic readings onto a level surface. It fits them with sources under the sensors and
        calculates those sources' field, so differences in the sensors' elevation are corrected, as ordinary
        interpolation cannot do. With no elevations or heights, the readings are taken to be level already."""

    def declare(self) -> list[Any]:
        return [
            *shared.line_input("any unit"),
            shared.elevation_field(),
            shared.height_field(),
            shared.dem("Ground elevation in metres, to turn heights into elevations."),
            p.extent("Area to grid", "Readings outside it are left out. Empty: all of them."),
            p.number("CELL_SIZE", "Cell size (m)", "In metres. Empty: a quarter of the line spacing."),
            p.number("ELEVATION", "Elevation of the grid (m)", "In metres above the datum. Empty: the sensors' mean."),
            p.number("NOISE", "Noise", "How closely to fit the readings, in their unit. Empty: estimated."),
            p.raster_output("OUTPUT", "Grid", "In the readings' unit; empty away from them.", optional=False),
            QgsProcessingOutputNumber("GRID_ELEVATION", "Elevation of the grid (m)"),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> dict[str, Any]:
        located, _ = shared.read_line_survey(inputs, progress.part(0, 0.1))
        survey = located.survey
        if survey.elevation is None:
            elevation = survey.height if survey.height is not None else 0 * survey.values
            if inputs["DEM"] is not None:
                ground = read_surface(inputs["DEM"], located.frame, survey.easting, survey.northing, progress)
                elevation = elevation + ground.sample(survey.easting, survey.northing)
            survey = replace(survey, elevation=elevation)
        grid, level = grid_readings(
            survey, inputs["CELL_SIZE"], inputs["ELEVATION"], inputs["NOISE"], progress.part(0.1, 1)
        )
        write_map(outputs, "OUTPUT", Raster.of_grid(grid, located.frame), "")
        return {"GRID_ELEVATION": level}
