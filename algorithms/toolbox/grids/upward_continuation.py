"""upwardcontinuation"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import filters
from ...core.numbers import require_positive
from ...core.progress import Progress
from ..framework import parameters as p
from ..framework.inputs import Inputs
from .base import GridFilter, InputGrid


class UpwardContinuation(GridFilter):
    algorithm_id = "upwardcontinuation"
    title = "Upward continuation"
    keywords = "filter fft smooth regional"
    output_label = "Continued grid"
    help_text = """
        Gives the gravity or magnetic field as it would be measured higher up, which quietens noise and shallow sources
        and leaves the deep ones."""

    def own_parameters(self) -> list[Any]:
        return [p.number("DISTANCE", "Distance upward (m)", "How much higher, in metres.", required=True)]

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        require_positive(DISTANCE=inputs["DISTANCE"] or 0)
        return filters.continue_upward(grid.spectrum(progress), inputs["DISTANCE"])
