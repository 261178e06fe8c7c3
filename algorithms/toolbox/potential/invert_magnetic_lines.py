"""invertmagneticlines"""

from ...core.physics.quantities import SUSCEPTIBILITY
from .base import DEFAULTS_HELP, PotentialInversion


class InvertMagneticLines(PotentialInversion):
    algorithm_id = "invertmagneticlines"
    title = "Invert magnetic lines or stations"
    keywords = "magnetic tmi susceptibility 3d"
    quantity = SUSCEPTIBILITY
    is_grid = False
    help_text = f"""
        Recovers a 3D model of magnetic susceptibility (SI) from readings where they were measured,
        and puts depth slices and the outlines of its bodies on the map.

        Give the total-field anomaly in nT, and the survey date or the inducing field. Any main field left in the data
        goes to the regional. Rocks are taken to be magnetized along the field: where they may carry
        remanence, invert for magnetization vectors instead.
        {DEFAULTS_HELP}"""
