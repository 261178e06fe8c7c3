"""What the grid filters share: one grid in, one out, on the same pixels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...core.filters import Spectrum
from ...core.progress import Progress
from ...geodata.frame import Frame
from ...geodata.model_file import turned
from ...geodata.raster import Raster
from ...geodata.raster_io import read_header, read_raster, window_of
from ...geodata.surveys import raster_frame
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import FILTERS, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..model_outputs import write_map


@dataclass(frozen=True)
class InputGrid:
    """`steps` is [next column or next row, metres towards true east or north]."""

    raster: Raster
    frame: Frame
    steps: np.ndarray

    def spectrum(self, progress: Progress) -> Spectrum:
        return Spectrum(self.raster.values, self.steps, progress)


def read_input_grid(inputs: Inputs, progress: Progress) -> InputGrid:
    header = read_header(inputs.raster())
    # Results stay on the input's pixels, so the choice of a working CRS is nothing to the user; a missing CRS is.
    frame, steps = raster_frame(header, window_of(header, None), progress.quiet() if header.crs else progress)
    true_steps = turned(np.array([*steps.T, [0, 0]]), -frame.north)[:2].T
    return InputGrid(read_raster(inputs.raster(), progress=progress), frame, true_steps)


class GridFilter(Algorithm):
    toolbox_group = FILTERS
    output_label: ClassVar[str]
    is_signed: ClassVar[bool] = False

    def own_parameters(self) -> list[Any]:
        return []

    def apply(self, grid: InputGrid, inputs: Inputs, progress: Progress) -> np.ndarray:
        raise NotImplementedError

    def declare(self) -> list[Any]:
        output = p.raster_output("OUTPUT", self.output_label, "On the input's pixels, with its holes.", optional=False)
        return [*shared.grid_input("Grid"), *self.own_parameters(), output]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        grid = read_input_grid(inputs, progress)
        values = self.apply(grid, inputs, progress)
        progress.note(
            f"Filtered {np.isfinite(values).sum():,} pixels; the result runs from {np.nanmin(values):.5g} to "
            f"{np.nanmax(values):.5g}."
        )
        write_map(outputs, "OUTPUT", grid.raster.holding(values), "", self.is_signed)
