"""outlinebodies"""

from __future__ import annotations

from typing import Any

from ...core.data.units import warn_of_property_unit
from ...core.numbers import require_not_negative
from ...core.progress import Progress
from ...geodata.results.model_file import read_model
from ...runs import options as o
from ...runs import shared_options as shared
from .. import model_outputs
from ..framework.algorithm import INTERPRETATION, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class OutlineBodies(Algorithm):
    algorithm_id = "outlinebodies"
    title = "Outline bodies"
    toolbox_group = INTERPRETATION
    keywords = "threshold isosurface volume 3d target"
    help_text = """
        Outlines the bodies in a model again, at another threshold or without the small ones, with no new inversion.
        With no threshold, each body ends at its own edge (resistivity gets one threshold, from the model); with one,
        cells past it that share a face are one body. Bodies are numbered from the strongest, with flagged ones last."""

    def declare(self) -> list[Any]:
        return [
            o.model(),
            *shared.outlining(),
            *model_outputs.body_outputs(),
            model_outputs.surfaces_output(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        require_not_negative(MIN_VOLUME=inputs["MIN_VOLUME"])
        writer = model_outputs.ModelWriter(read_model(inputs["MODEL"]), outputs, inputs["MODEL"])
        warn_of_property_unit("THRESHOLD", [inputs["THRESHOLD"]], writer.georeferenced.model.quantity, progress)
        bodies = writer.find_bodies(inputs["THRESHOLD"], progress, inputs["MIN_VOLUME"])
        if not len(bodies):
            progress.warn("No body is left: lower THRESHOLD or MIN_VOLUME.")
        writer.write_bodies(bodies, None, progress)
