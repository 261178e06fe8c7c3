"""tiltangle"""

from __future__ import annotations

import numpy as np

from ...core import filters
from ...core.progress import Progress
from ..framework.inputs import Inputs
from .base import GridFilter, InputGrid


class TiltAngle(GridFilter):
    algorithm_id = "tiltangle"
    title = "Tilt angle"
    keywords = "filter fft edge tdr"
    output_label = "Tilt angle"
    is_signed = True
    help_text = """
        Gives the angle, from −90° to 90°, of the vertical over the horizontal gradient. It is positive over a source
        and near zero over its edges, for weak anomalies as for strong. Reduce magnetic data to the pole first."""

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        return filters.tilt_angle(grid.spectrum(progress))
