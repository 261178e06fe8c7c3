"""One Gauss-Newton step for all soundings together, by conjugate gradients with each sounding's own block inverted."""

from __future__ import annotations

import numpy as np

from ..machine import map_threads
from ..numbers import dot
from ..progress import Progress
from .roughness import Roughness

_SOUNDINGS_AT_ONCE = 2000
_MOST_STEPS = 80
_TOLERANCE = 0.03
# Keeps a block invertible where the data see nothing, and steps short where they see little.
_DAMPING = 1e-3


class LinearizedProblem:
    """Unknowns are [sounding, layer or height], the height last. `jacobian` and `residual` are already weighted."""

    def __init__(
        self,
        jacobian: np.ndarray,
        residual: np.ndarray,
        unknowns: np.ndarray,
        altimeter: np.ndarray | None,
        roughness: Roughness,
    ) -> None:
        """Without an `altimeter` to stay near, the heights are fixed."""
        self.jacobian, self.roughness = jacobian, roughness
        self._chunks = [
            slice(start, start + _SOUNDINGS_AT_ONCE) for start in range(0, len(unknowns), _SOUNDINGS_AT_ONCE)
        ]
        self._data_pull = np.einsum("scu,sc->su", jacobian, residual.astype(np.float32))
        if altimeter is None:
            self._data_pull[:, -1] = jacobian[..., -1] = 0
        else:
            height = unknowns[:, -1]
            self._data_pull[:, -1] -= roughness.height_smoothing @ height + roughness.altimeter_weight * (
                height - altimeter
            )
        self._rough_pull = roughness.pull(unknowns[:, :-1])
        self._lateral_diagonal = roughness.lateral_diagonal()
        self._inverses = np.empty((*unknowns.shape, unknowns.shape[1]), np.float32)
        self._last_step = np.zeros(unknowns.shape, np.float32)

    def step(self, trade_off: float, progress: Progress) -> np.ndarray:
        """Starts from the step for the last trade-off tried."""
        self._invert_blocks(trade_off, progress)
        wanted = self._data_pull.copy()
        wanted[:, :-1] -= trade_off * self._rough_pull
        goal = _TOLERANCE**2 * dot(wanted, self._precondition(wanted))
        step = self._last_step.copy()
        left = wanted - self._apply(step, trade_off)
        direction, previous = np.zeros_like(step), np.inf
        for _ in range(_MOST_STEPS):
            progress.check()
            eased = self._precondition(left)
            size = dot(left, eased)
            if size <= goal:
                break
            direction *= np.float32(size / previous)
            direction += eased
            response, previous = self._apply(direction, trade_off), size
            length = np.float32(size / dot(direction, response))
            step += length * direction
            left -= length * response
        self._last_step = step
        return step

    def _apply(self, step: np.ndarray, trade_off: float) -> np.ndarray:
        roughness, result = self.roughness, np.empty_like(step)

        def data_part() -> np.ndarray:
            for chunk in self._chunks:
                jacobian = self.jacobian[chunk]
                result[chunk] = np.einsum("scu,sc->su", jacobian, np.einsum("scu,su->sc", jacobian, step[chunk]))
            return result

        pull, _ = map_threads(lambda job: job(), [lambda: roughness.pull(step[:, :-1]), data_part])
        result[:, :-1] += np.float32(trade_off) * pull + np.float32(_DAMPING) * step[:, :-1]
        result[:, -1] += roughness.height_smoothing @ step[:, -1] + roughness.altimeter_weight * step[:, -1]
        return result

    def _precondition(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(
            map_threads(lambda chunk: np.einsum("suv,sv->su", self._inverses[chunk], values[chunk]), self._chunks)
        )

    def _invert_blocks(self, trade_off: float, progress: Progress) -> None:
        roughness = self.roughness
        layer = np.arange(self.jacobian.shape[2] - 1)
        height_diagonal = roughness.height_smoothing.diagonal() + roughness.altimeter_weight

        def invert(chunk: slice) -> None:
            progress.check()
            jacobian, vertical = self.jacobian[chunk].astype(float), trade_off * roughness.vertical[chunk].astype(float)
            blocks = jacobian.transpose(0, 2, 1) @ jacobian
            ends = np.pad(vertical, ((0, 0), (1, 1)))
            blocks[:, layer, layer] += trade_off * self._lateral_diagonal[chunk] + ends[:, 1:] + ends[:, :-1] + _DAMPING
            blocks[:, layer[1:], layer[:-1]] -= vertical
            blocks[:, layer[:-1], layer[1:]] -= vertical
            blocks[:, -1, -1] += height_diagonal[chunk]
            self._inverses[chunk] = np.linalg.inv(blocks)

        map_threads(invert, self._chunks)
