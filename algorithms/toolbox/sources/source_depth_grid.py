"""sourcedepthgrid"""

from __future__ import annotations

from typing import Any

from ...core.progress import Progress
from ...core.survey import Survey
from ...geodata.frame import Frame
from ...geodata.source_run import sample_grid
from .. import shared_parameters as shared
from ..framework.features import read_named_lines
from ..framework.inputs import Inputs
from .base import METHOD_HELP, SourceEstimator


class SourceDepthGrid(SourceEstimator):
    algorithm_id = "sourcedepthgrid"
    title = "Depth to sources on a grid"
    help_text = f"""
        Samples a grid along lines that you draw across its anomalies, and estimates what causes them. Draw each line
        square to the strike, and well out to both sides.
        {METHOD_HELP}"""

    def profile_parameters(self) -> list[Any]:
        return [*shared.grid_input("Grid"), *shared.drawn_lines("Lines drawn across the anomalies, in any CRS.")]

    def read_profiles(self, inputs: Inputs, progress: Progress) -> tuple[Survey, Frame, float]:
        return sample_grid(
            inputs.raster(), *read_named_lines(inputs["LINES"], inputs["LINE_FIELD"], progress), progress
        )
