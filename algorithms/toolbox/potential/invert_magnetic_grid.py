"""invertmagneticgrid"""

from ...core.physics.quantities import SUSCEPTIBILITY
from .base import DEFAULTS_HELP, PotentialInversion


class InvertMagneticGrid(PotentialInversion):
    algorithm_id = "invertmagneticgrid"
    title = "Invert magnetic grid"
    keywords = "magnetic tmi susceptibility 3d"
    quantity = SUSCEPTIBILITY
    is_grid = True
    help_text = f"""
        Recovers a 3D model of magnetic susceptibility (SI) from a grid,
        and puts depth slices and the outlines of its bodies on the map.

        Give the total-field anomaly in nT, and the survey date or the inducing field. Any main field left in the data
        goes to the regional. Rocks are taken to be magnetized along the field: where they may carry
        remanence, invert for magnetization vectors instead.
        {DEFAULTS_HELP}"""
