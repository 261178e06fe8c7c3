"""A data set made ready for the solver."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..physics.measurements import Measurement
from .regional import Regional, fit_regional


@dataclass(frozen=True, eq=False)
class Readings:
    """`sensors` is easting, northing and elevation (m), [3, reading]. `deviations` is in the unit of `values`.

    `trusted` marks the readings that are not spikes; `gridded` says that they are the pixels of a raster.
    `modelling_error` is the part of each deviation that an estimate allows for the mesh's not matching geology.
    """

    measurement: Measurement
    sensors: np.ndarray
    values: np.ndarray
    deviations: np.ndarray
    modelling_error: np.ndarray
    trusted: np.ndarray
    regional: Regional
    robust: bool
    gridded: bool
    line: np.ndarray | None
    name: str

    def __len__(self) -> int:
        return len(self.values)

    def select(self, chosen: np.ndarray) -> Readings:
        names = ("sensors", "values", "deviations", "modelling_error", "trusted", "line")
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: column[..., chosen] for name, column in columns.items() if column is not None})

    def regional_beside(self, response: np.ndarray) -> np.ndarray:
        """The regional that best fits what a model's `response` leaves, at each reading. Spikes do not steer it."""
        deviations = np.where(self.trusted, 1, 1e6) * self.deviations
        return fit_regional(self.sensors, self.values - response, deviations, self.regional)
