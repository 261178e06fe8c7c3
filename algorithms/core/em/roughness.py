"""The roughness that Occam's method keeps least: first differences down, along lines and across them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..data.coverage import Spacing
from ..numbers import dot
from .neighbours import Ties
from .soundings import EmSettings, TieScheme

# Soundings this far apart (m) are tied as tightly as neighbouring layers. Chosen on the two-prism test case.
_SEPARATION_OF_EQUAL_TIE = 10.5
# How steeply the bird climbs, and how far out the altimeter is (m), as standard deviations.
_CLIMB, _ALTIMETER_ERROR = 0.05, 4.0
# Steps smaller than this, in the transformed resistivity, are smoothed even when edges are kept sharp.
_SMALL_STEP = 0.01


def _by_layer(weights: Sequence[float], layers: int) -> np.ndarray:
    return np.pad(np.array(weights, np.float32), (0, layers), "edge")[:layers]


class Roughness:
    """A quadratic form on [sounding, layer], and a fixed one on the heights."""

    def __init__(self, along: Ties, across: Ties, spacing: Spacing, count: int, settings: EmSettings) -> None:
        layers = settings.layers
        along = along.select(slice(0 if settings.ties is TieScheme.EACH_ALONE else None))
        across = across.select(slice(None if settings.ties is TieScheme.THREE_D else 0))
        steps = np.maximum(along.distance, spacing.along / 2)
        # Each sounding has about two ties to each neighbouring line. Crossing lines are tied no tighter than one line.
        tightness = [
            (_SEPARATION_OF_EQUAL_TIE / steps) ** 2,
            (_SEPARATION_OF_EQUAL_TIE / np.maximum(across.distance, spacing.along)) ** 2 / 2,
        ]
        by_layer = [_by_layer(weights, layers) for weights in (settings.along_weights, settings.across_weights)]
        self._differences = sparse.vstack([along.differences(count), across.differences(count)], format="csr")
        self._transposed = self._differences.T.tocsr()
        self._smooth = (
            np.concatenate([np.outer(tight.astype(np.float32), layer) for tight, layer in zip(tightness, by_layer)]),
            np.tile(_by_layer(settings.vertical_weights, layers - 1), (count, 1)),
        )
        self.lateral, self.vertical = self._smooth

        climb = sparse.diags(1 / (_CLIMB * steps)) @ along.differences(count)
        self.height_smoothing = (climb.T @ climb).astype(np.float32).tocsr()
        self.altimeter_weight = _ALTIMETER_ERROR**-2

    def sharpen(self, model: np.ndarray) -> None:
        """Reweight so that a step costs its size and not its square, which lets edges form."""
        steps = (self._differences @ model, np.diff(model, axis=1))
        self.lateral, self.vertical = (
            weights * (_SMALL_STEP / np.hypot(step, _SMALL_STEP)).astype(np.float32)
            for weights, step in zip(self._smooth, steps)
        )

    def lateral_pull(self, model: np.ndarray) -> np.ndarray:
        steps = self._differences @ model
        steps *= self.lateral
        return self._transposed @ steps

    def pull(self, model: np.ndarray) -> np.ndarray:
        """Half the gradient of `measure`."""
        return self.lateral_pull(model) - np.diff(self.vertical * np.diff(model, axis=1), axis=1, prepend=0, append=0)

    def lateral_diagonal(self) -> np.ndarray:
        return abs(self._transposed) @ self.lateral

    def measure(self, model: np.ndarray) -> float:
        return dot(model, self.pull(model))
