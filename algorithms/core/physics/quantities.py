"""The rock properties that a model can hold."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    name: str
    label: str
    unit: str
    data_unit: str
    components: int = 1
    logarithmic: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})"


DENSITY = Quantity("density", "Density contrast", "kg/m³", "mGal")
SUSCEPTIBILITY = Quantity("susceptibility", "Susceptibility", "SI", "nT")
MAGNETIZATION = Quantity("magnetization", "Magnetization", "A/m", "nT", components=3)
RESISTIVITY = Quantity("resistivity", "Resistivity", "Ω·m", "ppm", logarithmic=True)
FREQUENCY = Quantity("frequency", "Share of runs inside a body", "0–1", "")
QUANTITIES = {quantity.name: quantity for quantity in (DENSITY, SUSCEPTIBILITY, MAGNETIZATION, RESISTIVITY)}
