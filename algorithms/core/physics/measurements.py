"""What an instrument reads. A new kind of reading is one more entry here; operators and solvers need no change."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .field import InducingField
from .prism import gravity_corners, magnetic_corners
from .quantities import DENSITY, MAGNETIZATION, SUSCEPTIBILITY, Quantity

# Each with its size in mGal.
GRAVITY_UNITS = {"mGal": 1.0, "µGal": 1e-3, "µm/s²": 0.1}


class Sensor(NamedTuple):
    """One of an instrument's sensors: how far (m) it is above the reading's position, and its factor in the reading."""

    rise: float = 0.0
    factor: float = 1.0


@dataclass(frozen=True)
class Measurement(ABC):
    """A reading is a sum over the `sensors`. It falls as the power `decay` of the distance from a small source."""

    unit: str
    decay: int
    sensors: tuple[Sensor, ...]

    @abstractmethod
    def responds_to(self, quantity: Quantity) -> bool: ...

    @abstractmethod
    def corners(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        """The prism's corner function for one unit of `quantity`, at offsets (m) from one sensor: [component, ...]."""


@dataclass(frozen=True)
class Gravity(Measurement):
    """The downward acceleration."""

    def responds_to(self, quantity: Quantity) -> bool:
        return quantity == DENSITY

    def corners(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return gravity_corners(east, north, up)[None]


@dataclass(frozen=True)
class MagneticComponent(Measurement):
    """The anomalous field along a `direction` (east, north, up), of rocks that lie in an inducing `field`."""

    field: InducingField
    direction: tuple[float, ...]

    def responds_to(self, quantity: Quantity) -> bool:
        return quantity in (SUSCEPTIBILITY, MAGNETIZATION)

    def corners(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        magnetizations = np.eye(3) if quantity == MAGNETIZATION else self.field.direction[None] * self.field.strength
        return magnetic_corners(east, north, up, np.array(self.direction), magnetizations)


def gravity(unit: str = "mGal") -> Gravity:
    return Gravity(unit, decay=2, sensors=(Sensor(factor=1 / GRAVITY_UNITS[unit]),))


def total_field(field: InducingField) -> MagneticComponent:
    """An anomaly that is small against the main field changes its strength by the part along it."""
    return MagneticComponent("nT", decay=3, sensors=(Sensor(),), field=field, direction=tuple(field.direction.tolist()))
