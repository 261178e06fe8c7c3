"""GeoInvert without QGIS. `help()` on each function gives its arguments, their units and an example.

Keyword options are the toolbox's parameters in lower case, with the same units and defaults.
"""

from .algorithms.core.em.coils import Coil
from .algorithms.core.errors import Cancelled, InputError
from .algorithms.core.progress import Event
from .algorithms.geodata.formats.rasters.raster import Raster
from .algorithms.geodata.results.model_file import MapModel
from .algorithms.scripting.filters import (
    analytic_signal,
    derivative,
    grid_points,
    reduce_to_pole,
    remove_regional,
    tilt_angle,
    upward_continuation,
)
from .algorithms.scripting.forward import Prism, forward_grid, forward_points
from .algorithms.scripting.inversions import Constraint, invert_em, invert_grid, invert_points
from .algorithms.scripting.results import (
    Inversion,
    TrustResult,
    bodies,
    print_log,
    read_grid,
    read_model,
    write_grid,
    write_model,
    write_slices,
)
from .algorithms.scripting.sources import source_depths, source_depths_on_grid

__all__ = [
    "Cancelled",
    "Coil",
    "Constraint",
    "Event",
    "InputError",
    "Inversion",
    "MapModel",
    "Prism",
    "Raster",
    "TrustResult",
    "analytic_signal",
    "bodies",
    "derivative",
    "forward_grid",
    "forward_points",
    "grid_points",
    "invert_em",
    "invert_grid",
    "invert_points",
    "print_log",
    "read_grid",
    "read_model",
    "reduce_to_pole",
    "remove_regional",
    "source_depths",
    "source_depths_on_grid",
    "tilt_angle",
    "upward_continuation",
    "write_grid",
    "write_model",
    "write_slices",
]
