"""Every algorithm that the provider offers."""

from .potential.invert_gravity_grid import InvertGravityGrid
from .potential.invert_gravity_lines import InvertGravityLines
from .potential.invert_magnetic_grid import InvertMagneticGrid
from .potential.invert_magnetic_lines import InvertMagneticLines
from .potential.invert_vector_grid import InvertVectorGrid
from .potential.invert_vector_lines import InvertVectorLines

ALGORITHMS = (
    InvertGravityGrid,
    InvertGravityLines,
    InvertMagneticGrid,
    InvertMagneticLines,
    InvertVectorGrid,
    InvertVectorLines,
)
