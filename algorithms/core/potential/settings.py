"""What a user may choose. Whatever is left as None comes from the data."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from enum import Enum, IntEnum
from typing import Any

from ..bodies import require_usable_threshold
from ..errors import InputError
from ..numbers import require_not_negative, require_ordered_bounds, require_positive, require_some_noise


class Method(IntEnum):
    COMPACT = 0
    SMOOTH = 1
    PUBLISHED = 2
    MINIMUM_DISTANCE = 3


class Regional(IntEnum):
    NOTHING = 0
    CONSTANT = 1
    PLANE = 2


class Smoothing(IntEnum):
    """The order of the difference that the published scalar scheme damps."""

    NONE = 0
    FLATNESS = 1
    SMOOTHNESS = 2


class Weighting(IntEnum):
    """How the published vector scheme makes up for the decay of the field."""

    DEPTH = 0
    DISTANCE = 1


_CHOICES = {"method": Method, "regional": Regional, "smoothing": Smoothing, "weighting": Weighting}


@dataclass(frozen=True)
class Settings:
    """Each field is the toolbox parameter of that name. Lengths in metres, noise in the data's unit."""

    height: float | None = None
    regional: Regional = Regional.NOTHING
    noise: float | None = None
    noise_percent: float | None = None
    robust: bool = False
    cell_size: float | None = None
    layer_thickness: float | None = None
    depth: float | None = None
    padding: int | None = None
    lower: float | None = None
    upper: float | None = None
    method: Method = Method.COMPACT
    threshold: float | None = None
    max_iterations: int | None = None
    depth_exponent: float | None = None
    minimum_distance: bool = True
    smoothing: Smoothing = Smoothing.NONE
    roughness_weight: float = 1e-4
    compactness: bool = True
    mu: float = 0.3
    weighting: Weighting = Weighting.DEPTH
    continuation: float = 0.0
    trust_runs: int = 0
    tile_size: float | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            given = getattr(self, name)
            try:
                object.__setattr__(self, name, choices[given.upper()] if isinstance(given, str) else choices(given))
            except (KeyError, ValueError):
                options = ", ".join(choice.name.lower() for choice in choices)
                raise InputError(f"{name.upper()} is {given!r}: choose one of {options}.") from None
        require_positive(CELL_SIZE=self.cell_size, LAYER_THICKNESS=self.layer_thickness, DEPTH=self.depth)
        require_positive(MAX_ITERATIONS=self.max_iterations, MU=self.mu, ROUGHNESS_WEIGHT=self.roughness_weight)
        require_positive(TILE_SIZE=self.tile_size)
        require_not_negative(HEIGHT=self.height)
        require_not_negative(PADDING=self.padding, DEPTH_EXPONENT=self.depth_exponent, CONTINUATION=self.continuation)
        require_ordered_bounds(self.lower, self.upper)
        require_usable_threshold(self.threshold)
        require_some_noise(self.noise, self.noise_percent)
        if self.method is Method.PUBLISHED and not self.minimum_distance and not self.smoothing:
            raise InputError("With MINIMUM_DISTANCE off nothing steadies the model: turn it on, or choose SMOOTHING.")
        if self.trust_runs and not 4 <= self.trust_runs <= 200:
            raise InputError(f"TRUST_RUNS is {self.trust_runs}: give 0 for none, or from 4 to 200.")
        if self.continuation and self.tile_size:
            raise InputError(
                "CONTINUATION cannot be used with TILE_SIZE: continue the grid upward first, and raise HEIGHT."
            )
        if self.trust_runs and self.tile_size:
            raise InputError("TRUST_RUNS cannot be used with TILE_SIZE: test the trust of a smaller EXTENT instead.")

    def record(self) -> dict[str, Any]:
        return {name: value.name.lower() if isinstance(value, Enum) else value for name, value in asdict(self).items()}
