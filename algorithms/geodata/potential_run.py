"""One gravity or magnetic inversion, from a survey on the map to a model on the map."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace

from ..core.field import InducingField
from ..core.model import DENSITY, MAGNETIZATION, Quantity
from ..core.potential.geology import Geology
from ..core.potential.inversion import invert
from ..core.potential.result import Result
from ..core.potential.settings import Settings
from ..core.prism import Kernel, gravity_kernel, magnetization_kernel, susceptibility_kernel
from ..core.progress import Progress
from .cluster import Workplace
from .constraints import read_constraints
from .igrf import FieldChoice
from .model_file import MapModel, read_model
from .raster import RasterSource
from .shapes import ShapeColumns
from .surfaces import read_surface
from .surveys import MapSurvey
from .tiled_run import invert_in_tiles

# Each with its size in mGal, in the order of the UNITS parameter.
GRAVITY_UNITS = {"mGal": 1.0, "µGal": 1e-3, "µm/s²": 0.1}


@dataclass(frozen=True)
class Job:
    """Besides the survey, all that an inversion takes. `settings.noise` is in `data_unit`."""

    quantity: Quantity
    settings: Settings
    data_unit: str
    inducing_field: FieldChoice = field(default_factory=FieldChoice)
    dem: RasterSource | None = None
    reference_model: str | None = None
    start_model: str | None = None
    constraints: ShapeColumns | None = None
    workplace: Workplace = field(default_factory=Workplace)


def kernel_for(quantity: Quantity, inducing: InducingField | None) -> Kernel:
    if inducing is None:
        return gravity_kernel()
    return magnetization_kernel(inducing) if quantity == MAGNETIZATION else susceptibility_kernel(inducing)


def run_inversion(located: MapSurvey, job: Job, progress: Progress) -> tuple[MapModel, Result]:
    """The result's readings and residuals are in the job's `data_unit`."""
    survey, frame = located.survey, located.frame
    inducing = None
    if job.quantity != DENSITY:
        inducing = job.inducing_field.resolve(frame, survey.easting, survey.northing, progress)
    kernel = kernel_for(job.quantity, inducing)
    if job.quantity == DENSITY:
        kernel = replace(kernel, unit=job.data_unit, scale=1 / GRAVITY_UNITS[job.data_unit])
    dem = read_surface(job.dem, frame, survey.easting, survey.northing, progress) if job.dem else None
    geology = Geology(
        read_model(job.reference_model, "REFERENCE_MODEL").in_frame(frame) if job.reference_model else None,
        read_model(job.start_model, "START_MODEL").in_frame(frame) if job.start_model else None,
        read_constraints(job.constraints, frame, progress) if job.constraints else (),
    )
    if job.settings.tile_size or job.workplace.scheduler:
        result = invert_in_tiles(survey, kernel, job.settings, dem, geology, job.workplace, progress)
    else:
        result = invert(survey, kernel, job.settings, dem, geology, progress)
    result.model.settings.update(data_unit=job.data_unit, field=inducing and asdict(inducing))
    return MapModel(result.model, frame), result
