"""One gravity or magnetic inversion, from a survey on the map to a model on the map."""

from __future__ import annotations

from dataclasses import asdict

from ..core.data.data_set import DataSet
from ..core.data.regional import Regional
from ..core.data.survey import Survey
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
from ..geodata.layers.constraints import read_constraints
from ..geodata.layers.shapes import ShapeColumns
from ..geodata.layers.surfaces import read_surface
from ..geodata.layers.surveys import MapSurvey, read_grid_survey
from ..geodata.results.model_file import MapModel, read_model
from . import shared_options as shared
from .options import Given, from_given
from .tiles import invert_in_tiles


def chosen_method(quantity: Quantity, given: Given) -> Method:
    published = DataSpace if quantity.components > 1 else Lagrangian
    methods: tuple[type[Method], ...] = (Compact, Smooth, published, MinimumDistance)
    return from_given(methods[given["METHOD"]], given)


def data_set_of(survey: Survey, measurement: Measurement, given: Given) -> DataSet:
    return from_given(DataSet, given, survey=survey, measurement=measurement, regional=Regional(given["REGIONAL"]))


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
        given, survey, frame, field = self.given, readings.survey, readings.frame, None
        if self.quantity != DENSITY:
            field = shared.field_choice(given).resolve(frame, survey.easting, survey.northing, progress)
        measurement = total_field(field) if field else gravity(list(GRAVITY_UNITS)[given["UNITS"]])
        data_set = data_set_of(survey, measurement, given)
        dem = read_surface(given["DEM"], frame, survey.easting, survey.northing, progress) if given["DEM"] else None
        reference, start = (
            read_model(given[name], name).in_frame(frame) if given[name] else None
            for name in ("REFERENCE_MODEL", "START_MODEL")
        )
        geology = Geology(reference, start, read_constraints(constraints, frame, progress) if constraints else ())
        request = Request([data_set], self.quantity, self.method, self.settings, dem, geology)
        workplace = shared.workplace(given)
        if self.settings.tile_size or workplace.scheduler:
            result = invert_in_tiles(request, workplace, progress)
        else:
            result = invert(request, progress)
        # A model's settings name the options of every method, whichever made it.
        unused = {**Lagrangian().record(), **DataSpace().record()}
        result.model.settings = {**unused, **result.model.settings, "field": field and asdict(field)}
        return MapModel(result.model, frame), result
