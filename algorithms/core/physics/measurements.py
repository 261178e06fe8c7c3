"""What an instrument reads. A new kind of reading is one more entry here; operators and solvers need no change."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .field import InducingField
from .prism import gravity_corners, gravity_of_point, magnetic_corners, magnetic_of_point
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

    @abstractmethod
    def point(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        """The field of one unit of `quantity` in 1 m³, at these offsets (m) from one sensor: [component, ...]."""


@dataclass(frozen=True)
class Gravity(Measurement):
    """The downward acceleration."""

    def responds_to(self, quantity: Quantity) -> bool:
        return quantity == DENSITY

    def corners(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return gravity_corners(east, north, up)[None]

    def point(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return gravity_of_point(east, north, up)[None]


@dataclass(frozen=True)
class MagneticComponent(Measurement):
    """The anomalous field along a `direction` (east, north, up), of rocks that lie in an inducing `field`."""

    field: InducingField
    direction: tuple[float, ...]

    def responds_to(self, quantity: Quantity) -> bool:
        return quantity in (SUSCEPTIBILITY, MAGNETIZATION)

    def corners(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return magnetic_corners(east, north, up, np.array(self.direction), self._magnetizations(quantity))

    def point(self, quantity: Quantity, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return magnetic_of_point(east, north, up, np.array(self.direction), self._magnetizations(quantity))

    def _magnetizations(self, quantity: Quantity) -> np.ndarray:
        return np.eye(3) if quantity == MAGNETIZATION else self.field.direction[None] * self.field.strength


def gravity(unit: str = "mGal") -> Gravity:
    return Gravity(unit, decay=2, sensors=(Sensor(factor=1 / GRAVITY_UNITS[unit]),))


def total_field(field: InducingField) -> MagneticComponent:
    """An anomaly that is small against the main field changes its strength by the part along it."""
    return MagneticComponent("nT", decay=3, sensors=(Sensor(),), field=field, direction=tuple(field.direction.tolist()))
