"""sourcedepth"""

from __future__ import annotations

from typing import Any

from ...core.progress import Progress
from ...core.survey import Survey
from ...geodata.frame import Frame
from .. import shared_parameters as shared
from ..framework.inputs import Inputs
from .base import METHOD_HELP, SourceEstimator


class SourceDepth(SourceEstimator):
    algorithm_id = "sourcedepth"
    title = "Depth to sources along lines"
    help_text = f"""
        Finds the anomalies along each survey line, or each selected one, and estimates what causes them.
        {METHOD_HELP}"""

    def profile_parameters(self) -> list[Any]:
        return [*shared.line_input("nT or mGal"), shared.height_field()]

    def read_profiles(self, inputs: Inputs, progress: Progress) -> tuple[Survey, Frame, None]:
        located, _ = shared.read_line_survey(inputs, progress)
        return located.survey, located.frame, None
