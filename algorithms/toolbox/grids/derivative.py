"""derivative"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import filters
from ...core.errors import InputError
from ...core.progress import Progress
from ..framework import parameters as p
from ..framework.inputs import Inputs
from .base import GridFilter, InputGrid

_DIRECTIONS = {"Vertical (down)": "down", "East": "east", "North": "north", "Total horizontal": None}


class Derivative(GridFilter):
    algorithm_id = "derivative"
    title = "Derivative"
    keywords = "filter fft gradient vertical horizontal 1vd"
    output_label = "Derivative"
    is_signed = True
    help_text = """
        Gives the gradient of a gravity or magnetic grid, in its unit per metre. The vertical derivative is taken
        downwards, so it is positive over a source; it sharpens shallow anomalies, and noise too. The total horizontal
        gradient peaks over edges."""

    def own_parameters(self) -> list[Any]:
        return [
            p.choice("DIRECTION", "Direction", "East and north are true directions.", list(_DIRECTIONS)),
            p.integer(
                "ORDER",
                "Order",
                "1, 2 or 3; the result is per metre to this power. The total horizontal gradient has only 1.",
                1,
            ),
        ]

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        direction, order = list(_DIRECTIONS.values())[inputs["DIRECTION"]], inputs["ORDER"]
        if order not in ((1, 2, 3) if direction else (1,)):
            raise InputError(f"ORDER is {order}: give 1, 2 or 3, and only 1 for the total horizontal gradient.")
        spectrum = grid.spectrum(progress)
        return filters.derivative(spectrum, direction, order) if direction else filters.horizontal_gradient(spectrum)
