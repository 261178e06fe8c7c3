"""invertgravitygrid"""

from ...core.physics.quantities import DENSITY
from .base import DEFAULTS_HELP, PotentialInversion


class InvertGravityGrid(PotentialInversion):
    algorithm_id = "invertgravitygrid"
    title = "Invert gravity grid"
    keywords = "gravity bouguer density 3d"
    quantity = DENSITY
    is_grid = True
    help_text = f"""
        Recovers a 3D model of density contrast (kg/m³) from a grid,
        and puts depth slices and the outlines of its bodies on the map.

        Give a Bouguer or residual anomaly. Its level, slope and any deep or outside sources go to the regional.
        {DEFAULTS_HELP}"""
