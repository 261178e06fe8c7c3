"""reducetopole"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import filters
from ...core.errors import InputError
from ...core.progress import Progress
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.inputs import Inputs
from .base import GridFilter, InputGrid

_LOW_INCLINATION = 10


class ReduceToPole(GridFilter):
    algorithm_id = "reducetopole"
    title = "Reduce to the pole"
    keywords = "filter fft rtp magnetic"
    output_label = "Reduced to the pole"
    help_text = """
        Gives the magnetic anomaly as it would be with field and magnetization vertical, which centres anomalies over
        their sources. At low inclinations, what the field's direction hides under the noise is damped instead of
        being amplified into stripes."""

    def own_parameters(self) -> list[Any]:
        return [
            *shared.inducing_field(with_intensity=False),
            p.number(
                "MAGNETIZATION_INCLINATION",
                "Magnetization inclination (°)",
                "In degrees, positive down, for remanent sources. Empty: along the field.",
            ),
            p.number(
                "MAGNETIZATION_DECLINATION",
                "Magnetization declination (°)",
                "In degrees clockwise from true north. Empty: along the field.",
            ),
        ]

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        own = inputs["MAGNETIZATION_INCLINATION"], inputs["MAGNETIZATION_DECLINATION"]
        if own.count(None) == 1 or abs(own[0] or 0) > 90:
            raise InputError(
                "MAGNETIZATION_INCLINATION (-90 to 90) and MAGNETIZATION_DECLINATION go together: give both, or "
                "neither."
            )
        rows, columns = grid.raster.values.shape
        middle = grid.frame.to_metres(*grid.raster.placement.point(columns / 2, rows / 2), grid.raster.crs)
        field = (
            shared.field_choice(inputs)
            .resolve(grid.frame, *middle, progress, needs_intensity=False)
            .turned(-grid.frame.north)
        )
        if abs(field.inclination) < _LOW_INCLINATION:
            progress.warn(
                "So near the magnetic equator, north–south edges leave almost no anomaly and cannot be restored: "
                "compare with the analytic signal."
            )
        return filters.reduce_to_pole(
            grid.spectrum(progress), (field.inclination, field.declination), None if None in own else own
        )
