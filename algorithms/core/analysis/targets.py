"""What an inversion leaves in a model for outlining it: which peaks stand out of the data, and their depth errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..domain.mesh import Mesh
from ..domain.model import Model

_KEY = "targets"


@dataclass(frozen=True, eq=False)
class Targets:
    """A row of `table` for each peak: its layer, row and column, its body, and the errors (m) of top and centre.

    Several peaks may be one body. Errors are NaN where none were measured. An imported model has no table.
    """

    table: np.ndarray
    are_known: bool = True

    @classmethod
    def of_model(cls, model: Model) -> Targets:
        return cls(model.extras.get(_KEY, np.zeros((0, 6))), _KEY in model.extras)

    def store(self, model: Model) -> None:
        model.extras[_KEY] = self.table

    @property
    def body(self) -> np.ndarray:
        return self.table[:, 3].astype(int)

    @property
    def is_refined(self) -> np.ndarray:
        return np.isfinite(self.table[:, 4])

    def among(self, mesh: Mesh, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the peaks are among these cells, and where."""
        peaks, others = (
            np.ravel_multi_index(tuple(some), mesh.shape, "clip") for some in (self.table[:, :3].T.astype(int), cells)
        )
        return np.intersect1d(peaks, others, return_indices=True)[1:]

    def depth_errors(self, mesh: Mesh, cells: np.ndarray, owner: np.ndarray) -> dict[str, np.ndarray]:
        """For each body, the largest of its peaks'."""
        held, index = self.among(mesh, cells)
        errors = np.full((int(owner.max(initial=-1)) + 1, 2), np.nan)
        np.fmax.at(errors, owner[index], self.table[held, 4:])
        return {"depth_top_error": errors[:, 0], "depth_centre_error": errors[:, 1]}
