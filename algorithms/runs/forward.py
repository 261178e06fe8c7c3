"""The gravity or magnetic response of a model, or of polygons with a top, a bottom and a property."""

from __future__ import annotations

import numpy as np

from ..core.analysis.slices import known_window
from ..core.domain.grid import Grid
from ..core.domain.model import Model
from ..core.errors import InputError
from ..core.numbers import format_number, require_not_negative, require_positive, round_length
from ..core.operators import predict
from ..core.physics.field import InducingField
from ..core.physics.kernel import Kernel
from ..core.physics.measurements import gravity, total_field
from ..core.physics.polygon_prism import polygon_field
from ..core.physics.quantities import DENSITY, Quantity
from ..core.progress import Progress
from ..geodata.crs.frame import Extent, Frame
from ..geodata.crs.igrf import FieldChoice
from ..geodata.formats.rasters.raster import Raster
from ..geodata.layers.blocks import Block, read_blocks
from ..geodata.layers.shapes import ShapeColumns
from ..geodata.layers.surfaces import read_surface
from ..geodata.layers.surveys import PointColumns, usable_rows
from ..geodata.layers.table import Table
from ..geodata.results.model_file import MapModel
from ..geodata.results.outlines import inducing_field_of
from .forward_options import PROPERTIES
from .options import Given
from .shared_options import field_choice

MOST_NODES = 16_000_000
_DEFAULT_NODES_ACROSS = 200


class ForwardRun:
    """`source` is a model or polygons. `height` (m) is that of sensors without an elevation of their own."""

    def __init__(self, source: MapModel | ShapeColumns, given: Given, progress: Progress) -> None:
        require_not_negative(HEIGHT=given["HEIGHT"], NOISE=given["NOISE"], SEED=given["SEED"])
        require_positive(SAMPLE_SPACING=given.get("SAMPLE_SPACING"))
        self._given, self._progress = given, progress
        self._source: Model | list[Block]
        if isinstance(source, MapModel):
            model, self.frame, quantity = source.model, source.frame, source.model.quantity
            if quantity not in PROPERTIES or model.mesh.follows_ground:
                raise InputError(
                    f"MODEL holds {quantity.label.lower()}: choose a model of density, susceptibility or magnetization."
                )
            self._source, self._own_ground = model, ground_of(model)
            own_height, own_field = survey_height(model), inducing_field_of(model)
        else:
            self.frame, quantity = source.own_frame("POLYGONS", progress), PROPERTIES[given["PROPERTY"]]
            self._source, self._own_ground = read_blocks(source, self.frame, quantity, progress), Grid.constant(0)
            own_height, own_field = 0.0, None
        (west, south, east, north), _ = default_bounds(self._source)
        corners = np.array([[west, east], [south, north]])
        self._field = _field(given, quantity, own_field, self.frame, corners, progress)
        self._random = np.random.default_rng(given["SEED"])
        self.unit, self.height = quantity.data_unit, own_height if given["HEIGHT"] is None else given["HEIGHT"]
        progress.note(f"Sensors without an elevation of their own are {format_number(self.height)} m above the ground.")
        self.grid = output_grid(self._source, self.frame, given.get("EXTENT"), given.get("CELL_SIZE"))

    def ground_at(self, easting: np.ndarray, northing: np.ndarray) -> np.ndarray:
        return self._ground_round(easting, northing).sample(easting, northing)

    def respond(self, sensors: np.ndarray, progress: Progress) -> np.ndarray:
        """At easting, northing and elevation (m), with any noise added."""
        source, field = self._source, self._field
        if isinstance(source, Model):
            kernel = Kernel(source.quantity, total_field(field) if field else gravity())
            values = predict(source.mesh, kernel, np.nan_to_num(source.values), sensors, progress)
        else:
            middles = np.array([block.outline.centroid.coords[0][:2] for block in source]).T
            values = blocks_response(source, field, self._ground_round(*middles), sensors, progress)
        return values + self._given["NOISE"] * self._random.normal(size=len(values))

    def on_grid(self, progress: Progress) -> Raster:
        easting, northing = (axis.ravel() for axis in self.grid.centres())
        values = self.respond(np.array([easting, northing, self.ground_at(easting, northing) + self.height]), progress)
        return Raster.of_grid(self.grid.holding(values.reshape(self.grid.values.shape)), self.frame)

    def at_points(self, points: PointColumns, progress: Progress) -> Table:
        """The `elevation` and `response` of each row; NaN where it has no position."""
        rows = usable_rows(points, list(points.numbers), None, progress, "POINTS")
        easting, northing = self.frame.to_metres(points.x, points.y, points.crs)
        elevation, response = np.full((2, len(easting)), np.nan)
        if "ELEVATION_FIELD" in points.numbers:
            elevation[rows] = points.numbers["ELEVATION_FIELD"][rows]
        else:
            height = points.numbers["HEIGHT_FIELD"][rows] if "HEIGHT_FIELD" in points.numbers else self.height
            elevation[rows] = self.ground_at(easting[rows], northing[rows]) + height
        response[rows] = self.respond(np.array([easting, northing, elevation])[:, rows], progress)
        columns = {"elevation": elevation, "response": response}
        return Table.of_points(*self.frame.to_map(easting, northing), self.frame.crs, columns)

    def _ground_round(self, easting: np.ndarray, northing: np.ndarray) -> Grid:
        dem = self._given["DEM"]
        return read_surface(dem, self.frame, easting, northing, self._progress) if dem else self._own_ground


def _field(
    given: Given, quantity: Quantity, own: InducingField | None, frame: Frame, corners: np.ndarray, progress: Progress
) -> InducingField | None:
    choice = field_choice(given)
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
            f"CELL_SIZE of {format_number(cell)} m makes {rows * columns:,} pixels, and the limit is {MOST_NODES:,}: "
            "raise it, or shrink EXTENT."
        )
    return Grid(np.zeros((rows, columns)), west, south, cell, cell)
