"""Closed-form fields of right rectangular prisms (Nagy and others 2000; Bhattacharyya 1964).

A prism's field is an alternating sum of one function over its eight corners. Neighbouring cells share corners, so the
function is evaluated once on a lattice of corners and differenced.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .field import MU_0, InducingField
from .model import DENSITY, MAGNETIZATION, SUSCEPTIBILITY, Quantity

GRAVITATIONAL_CONSTANT = 6.6743e-11  # m³/(kg s²)
MGAL_PER_DENSITY = GRAVITATIONAL_CONSTANT * 1e5
NT_PER_MAGNETIZATION = MU_0 / (4 * np.pi) * 1e9
# A sensor in the plane of a face is moved this far (m) east, north or up, which gives the limit from that side.
_OFF_FACE = 1e-7


@dataclass(frozen=True, eq=False)
class Kernel:
    """What one unit of a property does at a sensor.

    Gravity: `scale` times the mGal for 1 kg/m³. Magnetics: nT along `measured`, for each magnetization (A/m) in the
    rows of `sources`.
    """

    quantity: Quantity
    measured: np.ndarray | None = None
    sources: np.ndarray | None = None
    unit: str = "nT"
    scale: float = 1.0

    @property
    def components(self) -> int:
        return self.quantity.components

    @property
    def decay(self) -> int:
        """The power of distance with which a small cell's field falls."""
        return 2 if self.measured is None else 3

    def cells(self, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        """Fields of the cells between these boundaries (m from the sensor): [component, ..., layer, row, column].

        Boundaries run along the last axis: `east` and `north` ascending, `up` descending. Leading axes broadcast.
        """
        corners = self.corners(east[..., None, None, :], north[..., None, :, None], up[..., :, None, None])
        return -np.diff(np.diff(np.diff(corners, axis=-1), axis=-2), axis=-3)

    def corners(self, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        """The corner function at these offsets from the sensor (m; arrays broadcast), [component, ...]."""
        x, y, z = map(off_face, (east, north, up))
        r = np.sqrt(x * x + y * y + z * z)
        log_x, log_y = _log_of_sum(x, y, z), _log_of_sum(y, x, z)
        angle_z = np.arctan(x * y / (z * r))
        if self.measured is None or self.sources is None:
            return (self.scale * MGAL_PER_DENSITY * (x * log_y + y * log_x - z * angle_z))[None]
        log_z = _log_of_sum(z, x, y)
        angle_x, angle_y = np.arctan(y * z / (x * r)), np.arctan(x * z / (y * r))
        f = self.measured * NT_PER_MAGNETIZATION
        fields = np.empty((len(self.sources), *r.shape))
        for component, m in enumerate(self.sources):
            fields[component] = (
                (f[0] * m[1] + f[1] * m[0]) * log_z
                + (f[0] * m[2] + f[2] * m[0]) * log_y
                + (f[1] * m[2] + f[2] * m[1]) * log_x
                - f[0] * m[0] * angle_x
                - f[1] * m[1] * angle_y
                - f[2] * m[2] * angle_z
            )
        return fields


def off_face(offset: np.ndarray) -> np.ndarray:
    return np.where(np.abs(offset) < _OFF_FACE, -_OFF_FACE, offset)


def _log_of_sum(along: np.ndarray, first_across: np.ndarray, second_across: np.ndarray) -> np.ndarray:
    """ln(along + r), less a term that cancels between corners; this form loses no digits where `along` is negative."""
    return np.arcsinh(along / np.sqrt(first_across**2 + second_across**2))


def gravity_kernel() -> Kernel:
    return Kernel(DENSITY, unit="mGal")


def susceptibility_kernel(field: InducingField) -> Kernel:
    return Kernel(SUSCEPTIBILITY, field.direction, field.direction[None] * field.strength)


def magnetization_kernel(field: InducingField) -> Kernel:
    return Kernel(MAGNETIZATION, field.direction, np.eye(3))


def prism_field(
    kernel: Kernel, bounds: tuple[float, ...], easting: np.ndarray, northing: np.ndarray, elevation: np.ndarray
) -> np.ndarray:
    """One prism's field at the sensors, [component, ...]. `bounds`: west, east, south, north, bottom, top (m)."""
    west, east, south, north, bottom, top = bounds
    x, y, z = (np.asarray(a, float)[..., None] for a in np.broadcast_arrays(easting, northing, elevation))
    cells = kernel.cells(np.array([west, east]) - x, np.array([south, north]) - y, np.array([top, bottom]) - z)
    return cells[..., 0, 0, 0]
