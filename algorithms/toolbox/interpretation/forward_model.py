"""forwardmodel"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....ui.styles.features import style_readings
from ...core.errors import InputError
from ...core.progress import Progress
from ...geodata.layers.shapes import line_vertices, points_along
from ...geodata.layers.table import Table
from ...geodata.results.model_file import read_model
from ...geodata.results.slice_rasters import Scale
from ...runs.forward import ForwardRun
from ...runs.forward_options import FORWARD_OPTIONS, POLYGON_FIELDS
from ..framework import parameters as p
from ..framework.algorithm import INTERPRETATION, Algorithm
from ..framework.features import chosen_fields, read_named_lines, read_points, read_shapes
from ..framework.inputs import Inputs
from ..framework.joined import write_beside_input
from ..framework.loading import Look
from ..framework.outputs import Outputs
from ..model_outputs import EXTRA_POINTS, write_map


class ForwardModel(Algorithm):
    algorithm_id = "forwardmodel"
    title = "Forward model"
    toolbox_group = INTERPRETATION
    keywords = "simulate synthetic response predict"
    help_text = """
        Calculates the gravity (mGal) or total-field magnetic anomaly (nT) of a model file, or of polygons that each
        have a top, a bottom and a property. The result is a grid, or readings at your points or along your lines, with
        noise if you want to try an inversion on it."""

    def declare(self) -> list[Any]:
        return [
            *FORWARD_OPTIONS,
            p.raster_output(
                "GRID", "Response grid", "In mGal or nT, at the sensor height above the ground.", by_default=True
            ),
            p.feature_output(
                "READINGS",
                "Response at the points",
                "With points or lines: the fields response (mGal or nT) and elevation (m).",
                p.POINTS,
                by_default=True,
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        outputs.require("GRID" if inputs["POINTS"] is None else "READINGS")
        if (inputs["MODEL"] is None) == (inputs["POLYGONS"] is None):
            raise InputError("Give either MODEL or POLYGONS as the source of the field, and not both.")
        stage = progress.part(0, 0.05)
        if inputs["MODEL"]:
            scene = ForwardRun(read_model(inputs["MODEL"]), inputs, stage)
        else:
            scene = ForwardRun(
                read_shapes(inputs["POLYGONS"], chosen_fields(inputs, *POLYGON_FIELDS), stage), inputs, stage
            )
        if "GRID" in outputs:
            write_map(outputs, "GRID", scene.on_grid(progress.part(0.05, 0.5)), scene.unit)
        if inputs["POINTS"] is not None:
            is_lines = (
                QgsWkbTypes.geometryType(inputs["POINTS"].features.wkbType()) == QgsWkbTypes.GeometryType.LineGeometry
            )
            if is_lines:
                _write_along_lines(
                    scene, inputs, outputs, inputs["SAMPLE_SPACING"] or scene.grid.cell_east, progress.part(0.5, 1)
                )
            else:
                _write_at_points(scene, inputs, outputs, progress.part(0.5, 1))


def _look(values: np.ndarray) -> Look:
    return Look(functools.partial(style_readings, field="response", scale=Scale.of_data(values)), EXTRA_POINTS)


def _write_at_points(scene: ForwardRun, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
    points = read_points(
        inputs["POINTS"], chosen_fields(inputs, "ELEVATION_FIELD", "HEIGHT_FIELD"), None, progress.part(0, 0.2), False
    )
    table = scene.at_points(points, progress.part(0.2, 0.7))
    response = table.columns["response"]
    write_beside_input(outputs, "READINGS", inputs["POINTS"], points, table, _look(response), progress.part(0.7, 1))


def _write_along_lines(scene: ForwardRun, inputs: Inputs, outputs: Outputs, spacing: float, progress: Progress) -> None:
    source = inputs["POINTS"]
    shapes, names = read_named_lines(
        source, "line" if source.features.fields().lookupField("line") >= 0 else None, progress.part(0, 0.1)
    )
    lines = [
        (row, points_along(vertices, spacing, "SAMPLE_SPACING")) for row, vertices in line_vertices(shapes, scene.frame)
    ]
    if not lines:
        raise InputError("POINTS has no line with a length: choose another layer.")
    row = np.concatenate([np.full(len(points), row) for row, points in lines])
    easting, northing, *z = np.concatenate([points for _, points in lines]).T
    numbers = read_shapes(
        source, chosen_fields(inputs, "ELEVATION_FIELD", "HEIGHT_FIELD"), progress.part(0.1, 0.1)
    ).numbers
    if "ELEVATION_FIELD" in numbers or np.any(z):
        elevation = numbers["ELEVATION_FIELD"][row] if "ELEVATION_FIELD" in numbers else z[0]
    else:
        height = numbers["HEIGHT_FIELD"][row] if "HEIGHT_FIELD" in numbers else scene.height
        elevation = scene.ground_at(easting, northing) + height
    if np.isnan(elevation).any():
        raise InputError("POINTS has a line with a NULL height or elevation: fill it in, or filter the line out.")
    response = scene.respond(np.array([easting, northing, elevation]), progress.part(0.1, 0.7))
    columns = {"line": np.array(names)[row], "elevation": elevation, "response": response}
    outputs.table(
        "READINGS",
        Table.of_points(*scene.frame.to_map(easting, northing), scene.frame.crs, columns),
        _look(response),
        progress.part(0.7, 1),
    )
