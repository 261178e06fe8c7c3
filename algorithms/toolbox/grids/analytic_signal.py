"""analyticsignal"""

from __future__ import annotations

import numpy as np

from ...core import filters
from ...core.progress import Progress
from ..framework.inputs import Inputs
from .base import GridFilter, InputGrid


class AnalyticSignal(GridFilter):
    algorithm_id = "analyticsignal"
    title = "Analytic signal"
    keywords = "filter fft total gradient amplitude"
    output_label = "Analytic signal"
    help_text = """
        Gives the amplitude of the total gradient, in the grid's unit per metre. It peaks over magnetic sources and
        their edges almost whatever the direction of their magnetization."""

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        return filters.analytic_signal(grid.spectrum(progress))
