"""How deep a sphere can lie and still be seen from a survey line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numbers import require_positive
from ..physics.field import InducingField
from ..physics.prism import MGAL_PER_DENSITY, NT_PER_MAGNETIZATION


@dataclass(frozen=True)
class Target:
    """A sphere: `contrast` is in kg/m³, or in SI if there is a `field`.

    It is seen if its peak reaches `limit` (mGal or nT).
    """

    radius: float
    contrast: float
    limit: float
    field: InducingField | None = None

    def __post_init__(self) -> None:
        require_positive(RADIUS=self.radius)
        if not self.contrast:
            raise InputError(
                "CONTRAST is zero, so the target has no anomaly: give its density or susceptibility contrast."
            )

    def peak(self, below: np.ndarray, offset: np.ndarray, azimuth: float) -> np.ndarray:
        """The largest anomaly on a line of this azimuth (°), for a centre `below` and `offset` to the right (m)."""
        amount = abs(self.contrast) * 4 / 3 * np.pi * self.radius**3
        closest = np.hypot(below, offset)
        if self.field is None:
            return MGAL_PER_DENSITY * amount * below / closest**3
        right, ahead, up = self.field.turned(-azimuth).direction
        angle = np.radians(np.arange(-80, 80.5, 1.0))
        cosine = ((up * below - right * offset) / closest)[..., None] * np.cos(angle) + ahead * np.sin(angle)
        strongest = np.abs((3 * cosine**2 - 1) * np.cos(angle) ** 3).max(axis=-1)
        return NT_PER_MAGNETIZATION * amount * self.field.strength * strongest / closest**3

    def reach(self, offset: np.ndarray, azimuth: float) -> np.ndarray:
        """The greatest distance (m) of the centre below a line at which it is seen; -inf where it never is."""
        decay = 2 if self.field is None else 3
        furthest = 2 * (float(self.peak(np.array(1.0), np.array(0.0), azimuth)) / self.limit) ** (1 / decay)
        # Beside the line the anomaly first grows with depth, so the last crossing is looked for before it is refined.
        trials = np.linspace(furthest, 0, 60, endpoint=False)
        seen = self.peak(trials, offset[:, None], azimuth) >= self.limit
        near = trials[seen.argmax(axis=1)]
        far = near + furthest / len(trials)
        for _ in range(14):
            middle = (near + far) / 2
            is_seen = self.peak(middle, offset, azimuth) >= self.limit
            near, far = np.where(is_seen, middle, near), np.where(is_seen, far, middle)
        return np.where(seen.any(axis=1), near, -np.inf)
