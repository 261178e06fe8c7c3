"""invertgravitylines"""

from ...core.physics.quantities import DENSITY
from .base import DEFAULTS_HELP, PotentialInversion


class InvertGravityLines(PotentialInversion):
    algorithm_id = "invertgravitylines"
    title = "Invert gravity lines or stations"
    keywords = "gravity bouguer density 3d"
    quantity = DENSITY
    is_grid = False
    help_text = f"""
        Recovers a 3D model of density contrast (kg/m³) from readings where they were measured,
        and puts depth slices and the outlines of its bodies on the map.

        Give a Bouguer or residual anomaly. Its level, slope and any deep or outside sources go to the regional.
        {DEFAULTS_HELP}"""
