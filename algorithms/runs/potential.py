"""One gravity or magnetic inversion, from a survey on the map to a model on the map."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np

from ..core.data.data_set import DataSet
from ..core.data.regional import Regional
from ..core.data.survey import Survey
from ..core.data.units import warn_of_amplitude
from ..core.domain.geology import Geology
from ..core.inversion.invert import invert
from ..core.inversion.methods.base import Method
from ..core.inversion.methods.compact import Compact
from ..core.inversion.methods.data_space import DataSpace
from ..core.inversion.methods.lagrangian import Lagrangian
from ..core.inversion.methods.minimum_distance import MinimumDistance
from ..core.inversion.methods.smooth import Smooth
from ..core.inversion.plan import Request
from ..core.inversion.result import Result
from ..core.inversion.settings import Settings
from ..core.physics.measurements import GRAVITY_UNITS, Measurement, gravity, total_field
from ..core.physics.quantities import DENSITY, Quantity
from ..core.progress import Progress
from ..geodata.crs.frame import note_location
from ..geodata.formats.rasters.filtering import UNFILTERED
from ..geodata.layers.constraints import read_constraints
from ..geodata.layers.shapes import ShapeColumns
from ..geodata.layers.surfaces import read_surface
from ..geodata.layers.surveys import MapSurvey, read_grid_survey
from ..geodata.results.model_file import MapModel, read_model
from . import potential_checks as checks
from . import shared_options as shared
from .filtered_grids import heed_filtering
from .options import Given, from_given
from .tiles import invert_in_tiles


def chosen_method(quantity: Quantity, given: Given) -> Method:
    published = DataSpace if quantity.components > 1 else Lagrangian
    methods: tuple[type[Method], ...] = (Compact, Smooth, published, MinimumDistance)
    return from_given(methods[given["METHOD"]], given)


def data_set_of(survey: Survey, measurement: Measurement, given: Given) -> DataSet:
    return from_given(DataSet, given, survey=survey, measurement=measurement, regional=Regional(given["REGIONAL"]))


def _at_one_elevation(survey: Survey, elevation: float | None, progress: Progress) -> Survey:
    if elevation is None:
        return survey
    if survey.elevation is not None:
        progress.note("ELEVATION is given, so the readings' own elevations are not used.")
    return replace(survey, elevation=np.full(len(survey), float(elevation)))


class PotentialRun:
    """Made before the survey is read, so that a bad option costs no time."""

    def __init__(self, quantity: Quantity, given: Given) -> None:
        self.quantity, self.given = quantity, given
        self.settings, self.method = from_given(Settings, given), chosen_method(quantity, given)

    def read_grid(self, progress: Progress) -> MapSurvey:
        given = self.given
        return read_grid_survey(
            given["INPUT"], given["EXTENT"], progress, given["CELL_SIZE"], given["SENSOR_ELEVATION"]
        )

    def invert(
        self, readings: MapSurvey, constraints: ShapeColumns | None, progress: Progress
    ) -> tuple[MapModel, Result]:
        survey, frame, field = (
            _at_one_elevation(readings.survey, self.given["ELEVATION"], progress),
            readings.frame,
            None,
        )
        filtering = readings.raster.filtering if readings.raster else UNFILTERED
        given = heed_filtering(filtering, self.quantity, self.given, progress)
        note_location(frame, survey.easting, survey.northing, progress)
        if self.quantity != DENSITY:
            field = shared.field_choice(given).resolve(frame, survey.easting, survey.northing, progress)
            if not filtering.reduced_to_pole:
                checks.check_inclination_change(survey, frame, progress)
        measurement = total_field(field) if field else gravity(list(GRAVITY_UNITS)[given["UNITS"]])
        data_set = data_set_of(survey, measurement, given)
        dem = read_surface(given["DEM"], frame, survey.easting, survey.northing, progress) if given["DEM"] else None
        reference, start = (
            read_model(given[name], name).in_frame(frame) if given[name] else None
            for name in ("REFERENCE_MODEL", "START_MODEL")
        )
        geology = Geology(reference, start, read_constraints(constraints, frame, progress) if constraints else ())
        checks.check_property_units(self.quantity, self.settings, geology.constraints, progress)
        checks.check_sensor_level(survey, dem, given, progress)
        unit_is_doubted = warn_of_amplitude(survey, measurement.unit, progress)
        request = Request([data_set], self.quantity, self.method, self.settings, dem, geology)
        workplace = shared.workplace(given)
        if self.settings.tile_size or workplace.scheduler:
            result = invert_in_tiles(request, workplace, progress)
        else:
            result = invert(request, progress)
        if not unit_is_doubted:
            checks.check_contrast(result.model, measurement.unit, progress)
        # A model's settings name the options of every method, whichever made it.
        unused = {**Lagrangian().record(), **DataSpace().record()}
        result.model.settings = {**unused, **result.model.settings, "field": field and asdict(field)}
        return MapModel(result.model, frame), result
