"""Closed-form fields of right rectangular prisms (Nagy and others 2000; Bhattacharyya 1964).

A prism's field is an alternating sum of one function over its eight corners. The functions here take the corners'
offsets east, north and up from the sensor (m), as arrays that broadcast.
"""

from __future__ import annotations

import numpy as np

from .field import MU_0

GRAVITATIONAL_CONSTANT = 6.6743e-11  # m³/(kg s²)
MGAL_PER_DENSITY = GRAVITATIONAL_CONSTANT * 1e5
NT_PER_MAGNETIZATION = MU_0 / (4 * np.pi) * 1e9
# A sensor in the plane of a face is moved this far (m) east, north or up, which gives the limit from that side.
_OFF_FACE = 1e-7


def gravity_corners(east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
    """For the downward acceleration, in mGal for 1 kg/m³."""
    x, y, z = map(off_face, (east, north, up))
    r = np.sqrt(x * x + y * y + z * z)
    return MGAL_PER_DENSITY * (x * _log_of_sum(y, x, z) + y * _log_of_sum(x, y, z) - z * np.arctan(x * y / (z * r)))


def magnetic_corners(
    east: np.ndarray, north: np.ndarray, up: np.ndarray, direction: np.ndarray, magnetizations: np.ndarray
) -> np.ndarray:
    """For the field along a unit `direction`, in nT, of each row of `magnetizations` (A/m): [row, ...]."""
    x, y, z = map(off_face, (east, north, up))
    r = np.sqrt(x * x + y * y + z * z)
    log_x, log_y, log_z = _log_of_sum(x, y, z), _log_of_sum(y, x, z), _log_of_sum(z, x, y)
    angle_x, angle_y, angle_z = np.arctan(y * z / (x * r)), np.arctan(x * z / (y * r)), np.arctan(x * y / (z * r))
    f = direction * NT_PER_MAGNETIZATION
    fields = np.empty((len(magnetizations), *r.shape))
    for row, m in enumerate(magnetizations):
        fields[row] = (
            (f[0] * m[1] + f[1] * m[0]) * log_z
            + (f[0] * m[2] + f[2] * m[0]) * log_y
            + (f[1] * m[2] + f[2] * m[1]) * log_x
            - f[0] * m[0] * angle_x
            - f[1] * m[1] * angle_y
            - f[2] * m[2] * angle_z
        )
    return fields


def gravity_of_point(east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The limit of a small prism's field, for each m³."""
    squared = east * east + north * north + up * up
    return -MGAL_PER_DENSITY * up / (squared * np.sqrt(squared))


def magnetic_of_point(
    east: np.ndarray, north: np.ndarray, up: np.ndarray, direction: np.ndarray, magnetizations: np.ndarray
) -> np.ndarray:
    """The limit of a small prism's field, for each m³: [row, ...]."""
    inverse = 1 / (east * east + north * north + up * up)
    f = (direction * NT_PER_MAGNETIZATION).tolist()
    along, falling = 3 * inverse * (f[0] * east + f[1] * north + f[2] * up), inverse * np.sqrt(inverse)
    return np.array(
        [
            (along * (m[0] * east + m[1] * north + m[2] * up) - float(np.dot(f, m))) * falling
            for m in magnetizations.tolist()
        ]
    )


def off_face(offset: np.ndarray) -> np.ndarray:
    return np.where(np.abs(offset) < _OFF_FACE, -_OFF_FACE, offset)


def _log_of_sum(along: np.ndarray, first_across: np.ndarray, second_across: np.ndarray) -> np.ndarray:
    """ln(along + r), less a term that cancels between corners; this form loses no digits where `along` is negative."""
    return np.arcsinh(along / np.sqrt(first_across**2 + second_across**2))
