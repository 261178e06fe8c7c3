"""Transmitter and receiver pairs."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError

GEOMETRIES = ("HCP", "VCX", "VCP")


@dataclass(frozen=True)
class Coil:
    """Frequency in Hz, separation in m. Horizontal coplanar, vertical coaxial or vertical coplanar."""

    frequency: float
    geometry: str
    separation: float

    def __post_init__(self) -> None:
        for name in ("frequency", "separation"):
            try:
                object.__setattr__(self, name, float(getattr(self, name)))
            except (TypeError, ValueError):
                raise InputError(f"COILS has a {name} of {getattr(self, name)!r}: give a number.") from None
        if self.geometry not in GEOMETRIES:
            raise InputError(f"COILS has the geometry “{self.geometry}”: give HCP, VCX or VCP.")
        if not 1 <= self.frequency <= 1e6:
            raise InputError(f"COILS has a frequency of {self.frequency:g}: give it in Hz, from 1 to 1,000,000.")
        if not 0.1 <= self.separation <= 100:
            raise InputError(f"COILS has a separation of {self.separation:g}: give it in metres, from 0.1 to 100.")

    def __str__(self) -> str:
        return f"{self.frequency:g} Hz {self.geometry}"
