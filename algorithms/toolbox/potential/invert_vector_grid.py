"""invertvectorgrid"""

from ...core.physics.quantities import MAGNETIZATION
from .base import DEFAULTS_HELP, PotentialInversion


class InvertVectorGrid(PotentialInversion):
    algorithm_id = "invertvectorgrid"
    title = "Invert magnetic grid for vectors"
    keywords = "magnetic remanence mvi magnetization 3d"
    quantity = MAGNETIZATION
    is_grid = True
    help_text = f"""
        Recovers a 3D model of magnetization vectors (A/m) from a grid,
        and puts depth slices and the outlines of its bodies on the map.

        Use it where rocks carry remanence, which misleads a susceptibility inversion. Give the total-field anomaly in
        nT, and the survey date or the inducing field. Each body gets its mean direction and its angle from that field.
        {DEFAULTS_HELP}"""
