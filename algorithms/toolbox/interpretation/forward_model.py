"""forwardmodel"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....ui.styles.features import style_readings
from ...core.errors import InputError
from ...core.field import InducingField
from ...core.grid import Grid
from ...core.model import DENSITY, MAGNETIZATION, SUSCEPTIBILITY, Model, Quantity
from ...core.numbers import plain, require_not_negative, require_positive
from ...core.progress import Progress
from ...geodata import forward_run as forward
from ...geodata.frame import Frame
from ...geodata.igrf import FieldChoice
from ...geodata.model_file import read_model
from ...geodata.outlines import inducing_field_of
from ...geodata.raster import Raster
from ...geodata.shapes import line_vertices, points_along
from ...geodata.slice_rasters import Scale
from ...geodata.surfaces import read_surface
from ...geodata.surveys import usable_rows
from ...geodata.table import Table
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import INTERPRETATION, Algorithm
from ..framework.features import chosen_fields, read_named_lines, read_points, read_shapes
from ..framework.inputs import Inputs
from ..framework.joined import write_beside_input
from ..framework.loading import Look
from ..framework.outputs import Outputs
from ..model_outputs import EXTRA_POINTS, write_map

_PROPERTIES = (DENSITY, SUSCEPTIBILITY, MAGNETIZATION)
_POLYGON_FIELDS = {
    "TOP_FIELD": ("top depth", "In metres below the ground at the polygon's middle."),
    "BOTTOM_FIELD": ("bottom depth", "In metres below the ground at the polygon's middle."),
    "VALUE_FIELD": ("value", "In kg/m³, SI or A/m, as the property says."),
    "INCLINATION_FIELD": ("inclination", "Of the magnetization, in degrees, positive down."),
    "DECLINATION_FIELD": ("declination", "Of the magnetization, in degrees from true north."),
}


@dataclass(frozen=True)
class _Scene:
    """What is modelled. `respond` takes easting, northing and elevation (m), and adds any noise."""

    source: Model | list[forward.Block]
    frame: Frame
    unit: str
    height: float
    ground_round: Callable[[np.ndarray, np.ndarray], Grid]
    respond: Callable[[np.ndarray, Progress], np.ndarray]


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
            p.model(
                help_text="A model of density, susceptibility or magnetization. Give this or the polygons.",
                optional=True,
            ),
            p.features(
                "POLYGONS",
                "Polygons",
                "Outlines of bodies with vertical sides. Where they overlap, they add.",
                [p.POLYGONS],
                optional=True,
            ),
            p.choice(
                "PROPERTY", "Polygons: property", "What their values are.", [quantity.title for quantity in _PROPERTIES]
            ),
            *(
                p.field(name, f"Polygons: {label} field", help_text, "POLYGONS")
                for name, (label, help_text) in _POLYGON_FIELDS.items()
            ),
            *shared.inducing_field(),
            shared.height("as in a model's own survey, or on the ground."),
            shared.dem("Ground elevation in metres. Empty: a model's own ground, or flat."),
            p.features(
                "POINTS",
                "Points or lines",
                "Where readings are wanted. Any Z is the sensor's elevation.",
                [p.POINTS, p.LINES],
                optional=True,
            ),
            p.field("ELEVATION_FIELD", "Points: sensor elevation field (m)", "Above the datum, in metres.", "POINTS"),
            p.field("HEIGHT_FIELD", "Points: sensor height field (m)", "Above the ground, in metres.", "POINTS"),
            p.number("SAMPLE_SPACING", "Lines: sample spacing (m)", "In metres. Empty: the grid's cell size."),
            p.extent("Grid: extent", "Empty: round the sources."),
            p.number("CELL_SIZE", "Grid: cell size (m)", "In metres. Empty: the model's, or about 200 pixels across."),
            p.number("NOISE", "Noise to add", "Standard deviation, in mGal or nT.", 0),
            *p.advanced(p.integer("SEED", "Seed of the noise", "Another whole number, from 0, gives another draw.", 0)),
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
        require_not_negative(HEIGHT=inputs["HEIGHT"], NOISE=inputs["NOISE"], SEED=inputs["SEED"])
        require_positive(SAMPLE_SPACING=inputs["SAMPLE_SPACING"])
        outputs.require("GRID" if inputs["POINTS"] is None else "READINGS")
        scene = _read_scene(inputs, progress.part(0, 0.05))
        grid = forward.output_grid(scene.source, scene.frame, inputs["EXTENT"], inputs["CELL_SIZE"])
        if "GRID" in outputs:
            easting, northing = (axis.ravel() for axis in grid.centres())
            elevation = scene.ground_round(easting, northing).sample(easting, northing) + scene.height
            values = scene.respond(np.array([easting, northing, elevation]), progress.part(0.05, 0.5))
            write_map(
                outputs,
                "GRID",
                Raster.of_grid(grid.holding(values.reshape(grid.values.shape)), scene.frame),
                scene.unit,
            )
        if inputs["POINTS"] is not None:
            is_lines = (
                QgsWkbTypes.geometryType(inputs["POINTS"].features.wkbType()) == QgsWkbTypes.GeometryType.LineGeometry
            )
            if is_lines:
                _write_along_lines(
                    scene, inputs, outputs, inputs["SAMPLE_SPACING"] or grid.cell_east, progress.part(0.5, 1)
                )
            else:
                _write_at_points(scene, inputs, outputs, progress.part(0.5, 1))


def _read_scene(inputs: Inputs, progress: Progress) -> _Scene:
    if (inputs["MODEL"] is None) == (inputs["POLYGONS"] is None):
        raise InputError("Give either MODEL or POLYGONS as the source of the field, and not both.")
    source: Model | list[forward.Block]
    if inputs["MODEL"]:
        located = read_model(inputs["MODEL"])
        source, frame, quantity = located.model, located.frame, located.model.quantity
        if quantity not in _PROPERTIES or source.mesh.follows_ground:
            raise InputError(
                f"MODEL holds {quantity.label.lower()}: choose a model of density, susceptibility or magnetization."
            )
        own_ground, own_height, own_field = (
            forward.ground_of(source),
            forward.survey_height(source),
            inducing_field_of(source),
        )
    else:
        polygons = read_shapes(inputs["POLYGONS"], chosen_fields(inputs, *_POLYGON_FIELDS), progress)
        frame, quantity = polygons.own_frame("POLYGONS", progress), _PROPERTIES[inputs["PROPERTY"]]
        source = forward.read_blocks(polygons, frame, quantity, progress)
        own_ground, own_height, own_field = Grid.constant(0), 0.0, None
    (west, south, east, north), _ = forward.default_bounds(source)
    field = _field(inputs, quantity, own_field, frame, np.array([[west, east], [south, north]]), progress)
    height = own_height if inputs["HEIGHT"] is None else inputs["HEIGHT"]
    progress.note(f"Sensors without an elevation of their own are {plain(height)} m above the ground.")
    random = np.random.default_rng(inputs["SEED"])

    def ground_round(easting: np.ndarray, northing: np.ndarray) -> Grid:
        return read_surface(inputs["DEM"], frame, easting, northing, progress) if inputs["DEM"] else own_ground

    def respond(sensors: np.ndarray, stage: Progress) -> np.ndarray:
        if isinstance(source, Model):
            values = forward.model_response(source, field, sensors, stage)
        else:
            middles = np.array([block.outline.centroid.coords[0][:2] for block in source]).T
            values = forward.blocks_response(source, field, ground_round(*middles), sensors, stage)
        return values + inputs["NOISE"] * random.normal(size=len(values))

    return _Scene(source, frame, quantity.data_unit, height, ground_round, respond)


def _field(
    inputs: Inputs, quantity: Quantity, own: InducingField | None, frame: Frame, corners: np.ndarray, progress: Progress
) -> InducingField | None:
    choice = shared.field_choice(inputs)
    if quantity == DENSITY:
        return None
    if own is not None and choice.date is None:
        # What is left empty is as in the model's own survey.
        recorded = vars(own.turned(-frame.north))
        choice = FieldChoice(
            **{
                name: value if getattr(choice, name) is None else getattr(choice, name)
                for name, value in recorded.items()
            }
        )
    return choice.resolve(frame, corners[0], corners[1], progress)


def _look(values: np.ndarray) -> Look:
    return Look(functools.partial(style_readings, field="response", scale=Scale.of_data(values)), EXTRA_POINTS)


def _write_at_points(scene: _Scene, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
    points = read_points(
        inputs["POINTS"], chosen_fields(inputs, "ELEVATION_FIELD", "HEIGHT_FIELD"), None, progress.part(0, 0.2), False
    )
    rows = usable_rows(points, list(points.numbers), None, progress, "POINTS")
    easting, northing = scene.frame.to_metres(points.x, points.y, points.crs)
    elevation, response = np.full((2, len(easting)), np.nan)
    if "ELEVATION_FIELD" in points.numbers:
        elevation[rows] = points.numbers["ELEVATION_FIELD"][rows]
    else:
        height = points.numbers["HEIGHT_FIELD"][rows] if "HEIGHT_FIELD" in points.numbers else scene.height
        elevation[rows] = (
            scene.ground_round(easting[rows], northing[rows]).sample(easting[rows], northing[rows]) + height
        )
    response[rows] = scene.respond(np.array([easting, northing, elevation])[:, rows], progress.part(0.2, 0.7))
    table = Table.of_points(
        *scene.frame.to_map(easting, northing), scene.frame.crs, {"elevation": elevation, "response": response}
    )
    write_beside_input(outputs, "READINGS", inputs["POINTS"], points, table, _look(response), progress.part(0.7, 1))


def _write_along_lines(scene: _Scene, inputs: Inputs, outputs: Outputs, spacing: float, progress: Progress) -> None:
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
        elevation = scene.ground_round(easting, northing).sample(easting, northing) + height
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
