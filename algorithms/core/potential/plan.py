"""Everything that is decided before the solver starts: sensors, ground, mesh, noise and constraints."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..bodies import require_usable_threshold
from ..coverage import Spacing, covered_columns, measure_spacing
from ..errors import InputError
from ..grid import Grid, surface_through
from ..mesh import Mesh
from ..model import DENSITY, Model
from ..numbers import plain
from ..prism import Kernel
from ..progress import Progress
from ..survey import Survey
from . import design
from .geology import CellBounds, Geology, bounds_by_cell
from .memory import refuse_absurd_map
from .noise import find_spikes, standard_deviations
from .readings import Readings, fit_regional
from .settings import Regional, Settings
from .terrain import first_rock_layer, place_sensors

_FEWEST_READINGS = 4
_ASSUMED_HEIGHT = 0.2  # cells


@dataclass(frozen=True, eq=False)
class Plan:
    """Holds nothing the size of the 3D mesh. `ground`, `sensor_level`, `first_layer` and `known` are [row, column].

    `trusted` marks the readings that are not spikes. `sensor_level` is a smooth surface through the sensors.
    """

    kernel: Kernel
    settings: Settings
    mesh: Mesh
    ground: np.ndarray
    sensor_level: np.ndarray
    first_layer: np.ndarray
    known: np.ndarray
    readings: Readings
    trusted: np.ndarray
    noise_is_estimated: bool
    gridded: bool
    geology: Geology
    cell_bounds: CellBounds

    @property
    def rock(self) -> np.ndarray:
        return np.arange(self.mesh.layers)[:, None, None] >= self.first_layer

    @property
    def deviations_ignoring_spikes(self) -> np.ndarray:
        return np.where(self.trusted, 1, 1e6) * self.readings.deviations

    def distance_below_sensors(self) -> np.ndarray:
        """To each cell's centre (m), [layer, row, column]; the last two axes have length 1 if all columns are alike."""
        level = self.sensor_level if np.ptp(self.sensor_level) > 0 else self.sensor_level[:1, :1]
        distance = (level - self.mesh.centre_levels[:, None, None]).astype(np.float32)
        return np.maximum(distance, (self.mesh.thicknesses / 2).astype(np.float32)[:, None, None])

    def model_of(self, values: np.ndarray) -> Model:
        """Wrap a solver's values, emptying their air cells in place."""
        for layer in range(int(self.first_layer.max())):
            values[:, layer, layer < self.first_layer] = np.nan
        return Model(self.mesh, self.kernel.quantity, values, self.ground, self.known, self.settings.record())

    def window(self, rows: slice, columns: slice, readings: Readings) -> Plan:
        """The same plan for a part of the mesh and other, trusted, readings."""
        maps = {name: getattr(self, name)[rows, columns] for name in ("ground", "sensor_level", "first_layer", "known")}
        return replace(
            self,
            mesh=self.mesh.window(rows, columns),
            readings=readings,
            trusted=np.ones(len(readings), bool),
            cell_bounds=self.cell_bounds.window(rows, columns),
            **maps,
        )


def make_plan(
    survey: Survey, kernel: Kernel, settings: Settings, dem: Grid | None, geology: Geology, progress: Progress
) -> Plan:
    _check_inputs(survey, kernel, settings, geology)
    spacing = measure_spacing(survey.positions) if survey.pixel is None else Spacing(*sorted(survey.pixel))
    cell = design.choose_cell_size(survey, spacing, settings, kernel.components, progress)
    depth = design.choose_depth(survey, spacing, cell, settings)
    mesh, padding = design.design_map(survey, spacing, cell, depth, settings)
    refuse_absurd_map(mesh, kernel, settings)

    has_clearance = survey.height is not None or (survey.elevation is not None and dem is not None)
    if settings.height is None and not has_clearance and kernel.quantity != DENSITY:
        # On the edge of a magnetized cell the field is infinite.
        settings = replace(settings, height=_ASSUMED_HEIGHT * cell)
        progress.note(
            f"HEIGHT is empty, so the sensors are taken to be {plain(_ASSUMED_HEIGHT * cell)} m above the ground."
        )
    elevation, terrain = place_sensors(survey, settings.height, dem, cell, progress)
    sensors = np.array([survey.easting, survey.northing, elevation], float)
    ground = terrain.sample(*mesh.map_centres()).round(6)
    reach = (0.71 if survey.pixel is None else 0.51) * spacing.across
    known = covered_columns(mesh, survey.easting, survey.northing, reach, gap=6 * spacing.across)
    levels = design.design_levels(ground.max(), ground[known].min(), cell, depth, settings.layer_thickness)
    mesh = replace(mesh, levels=levels)
    first_layer = first_rock_layer(mesh, ground, sensors)
    thin, thick = plain(mesh.thicknesses.min()), plain(mesh.thicknesses.max())
    progress.note(
        f"Mesh: {mesh.columns} × {mesh.rows} × {mesh.layers} = {mesh.size:,} cells of {plain(cell)} m, in layers "
        f"{thin if thin == thick else f'{thin} to {thick}'} m thick, to a depth of {plain(depth)} m, "
        f"with {padding} cells of padding."
    )
    progress.check()

    unit = kernel.unit
    _warn_of_level(survey.values, settings.regional, unit, progress)
    anomaly = survey.values - fit_regional(sensors, survey.values, np.ones(len(survey)), settings.regional)
    if np.ptp(anomaly) <= 1e-10 * np.abs(survey.values).max():
        raise InputError("INPUT has no anomaly, as its values do not vary: check that the right band or field is used.")
    deviations, estimated = standard_deviations(survey, anomaly, settings, unit, progress)
    trusted = np.ones(len(survey), bool)
    if settings.robust:
        trusted = ~find_spikes(survey.positions, anomaly, deviations, progress)
        progress.note(f"{(~trusted).sum():,} spikes are left out of the fit.")

    return Plan(
        kernel,
        replace(settings, cell_size=cell, depth=depth, padding=padding),
        mesh,
        ground,
        _sensor_level(mesh, ground, sensors, terrain),
        first_layer,
        known,
        Readings(sensors, np.asarray(survey.values, float), deviations),
        trusted,
        estimated,
        survey.pixel is not None,
        geology,
        bounds_by_cell(geology.constraints, mesh, ground, first_layer, progress),
    )


def _check_inputs(survey: Survey, kernel: Kernel, settings: Settings, geology: Geology) -> None:
    if len(survey) < _FEWEST_READINGS:
        raise InputError(
            f"INPUT has {len(survey)} usable readings and at least {_FEWEST_READINGS} are needed: "
            "check its values, any selection or filter, and EXTENT."
        )
    for name in ("easting", "northing", "values", "elevation", "height", "noise"):
        column = getattr(survey, name)
        if column is not None and (np.shape(column) != (len(survey),) or not np.isfinite(column).all()):
            raise InputError(f"The survey's {name} must hold one finite number for each of its {len(survey)} readings.")
    if kernel.components > 1:
        require_usable_threshold(settings.threshold, signed=False)
        if settings.lower is not None:
            raise InputError("LOWER does not apply to magnetization vectors: leave it out.")
        if settings.upper is not None and settings.upper <= 0:
            raise InputError(f"UPPER is {plain(settings.upper)}, but it bounds an amplitude: give a number above zero.")
        if any((constraint.upper or 0) < 0 for constraint in geology.constraints):
            raise InputError("CONSTRAINTS has a negative value, but it bounds an amplitude: give zero or more.")
    for name, model in (("REFERENCE_MODEL", geology.reference), ("START_MODEL", geology.start)):
        if model is None:
            continue
        if model.quantity != kernel.quantity:
            raise InputError(
                f"{name} holds {model.quantity.label.lower()}: choose a model of {kernel.quantity.label.lower()}."
            )
        if not model.mesh.locate(survey.easting, survey.northing)[2].any():
            raise InputError(f"{name} does not overlap the survey: choose a model of the same area.")


def _warn_of_level(values: np.ndarray, regional: Regional, unit: str, progress: Progress) -> None:
    level = float(np.median(values))
    main_field = unit == "nT" and level > 20_000
    if regional is Regional.NOTHING and (main_field or abs(level) > 2.5 * np.std(values)):
        cause = "still hold the Earth's main field" if main_field else "sit on a level far larger than their anomalies"
        progress.warn(
            f"The data {cause} (about {plain(level)} {unit}), which bodies under the survey cannot explain: "
            "set REGIONAL to remove a constant or a plane."
        )


def _sensor_level(mesh: Mesh, ground: np.ndarray, sensors: np.ndarray, terrain: Grid) -> np.ndarray:
    """The ground plus the clearance of the nearest sensors, so that hills between the lines count as shallow."""
    clearance = np.maximum(sensors[2] - terrain.sample(sensors[0], sensors[1]), 0).round(6)
    lattice = Grid(ground, mesh.west, mesh.south, mesh.cell_east, mesh.cell_north)
    surface = surface_through(sensors[0], sensors[1], clearance, lattice).values
    return ground + ndimage.gaussian_filter(surface, 1, mode="nearest").round(6)
