"""Fits the readings themselves with an ideal source on a sloping background, which noise disturbs far less."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_MOST_STEPS = 25
_SHAPES = (0.1, 3.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """Lengths are in the unit of x, the depth below the sensor; errors are standard deviations.

    `strength` is c in Re[c / (x − centre − i·depth)] for a magnetic dyke, and the peak for gravity; its error
    is a share of it. `at_limit` says that the depth or the shape rests on a limit of the search, and so is unknown.
    """

    centre: float
    depth: float
    shape: float
    depth_error: float
    shape_error: float
    strength: complex
    strength_error: float
    curve: np.ndarray
    background: np.ndarray
    rms: float
    at_limit: bool

    @property
    def size(self) -> float:
        """From trough to peak. In a short window, source and background can both be far larger than their sum."""
        return float(min(np.ptp(self.curve), np.ptp(self.curve - self.background)))


def _source_terms(
    x: np.ndarray, centre: float, depth: float, shape: float, is_magnetic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The source's field for a strength of 1, and its derivatives by centre, ln depth and shape."""
    if not is_magnetic:
        u = (x - centre) / depth
        field = (1 + u * u) ** -shape
        falling = 2 * shape * field * u / (1 + u * u)
        return field, np.array([falling / depth, falling * u, -field * np.log1p(u * u)])
    # (w⁻ⁿ − 1) / n runs smoothly from the logarithm of a contact (n = 0) through the dyke (1) to the cylinder (2).
    w, n = 1 + 1j * (x - centre) / depth, 2 * shape - 1
    logarithm, n = np.log(w), n if abs(n) > 1e-5 else 1e-5
    power = np.exp(-n * logarithm)
    field, by_w = (power - 1) / n, -power / w
    return field, np.array([-1j * by_w / depth, -by_w * (w - 1), -2 * (power * logarithm + field) / n])


def fit_source(
    x: np.ndarray, values: np.ndarray, first: tuple[float, float, float], is_magnetic: bool, free: int, noise: float
) -> Fit | None:
    """From a `first` centre, depth and shape, of which the first `free` are adjusted (variable projection)."""
    linear_count = 4 if is_magnetic else 3
    if len(x) < linear_count + free + 3:
        return None
    span = np.ptp(x)
    background = [np.ones(len(x)), (x - x.mean()) / span]
    limits = np.array([[x.min(), np.log(span / len(x) / 5), _SHAPES[0]], [x.max(), np.log(2 * span), _SHAPES[1]]])

    def evaluate(guess: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        field, derivatives = _source_terms(x, guess[0], np.exp(guess[1]), guess[2], is_magnetic)
        terms = np.array([*background, field.real, -field.imag][:linear_count])
        coefficients = np.linalg.solve(terms @ terms.T + 1e-12 * np.eye(linear_count), terms @ values)
        residual = values - coefficients @ terms
        jacobian = np.concatenate([(complex(*coefficients[2:]) * derivatives[:free]).real, terms])
        return float(residual @ residual), guess, coefficients, residual, jacobian

    state, damping = evaluate(np.clip([first[0], np.log(first[1]), first[2]], *limits)), 1e-4
    for _ in range(_MOST_STEPS if free else 0):
        misfit, guess, _, residual, jacobian = state
        normal = jacobian @ jacobian.T
        step = np.linalg.solve(normal + np.diag(damping * normal.diagonal() + 1e-300), jacobian @ residual)[:free]
        trial = evaluate(np.clip(guess + np.pad(step, (0, 3 - free)), *limits))
        state, damping = (trial, damping / 10) if trial[0] < misfit else (state, max(damping * 20, 1e-3))
        if abs(trial[0] - misfit) < 1e-4 * misfit or damping > 1e3:
            break

    misfit, (centre, log_depth, shape), coefficients, residual, jacobian = state
    variance = max(misfit / (len(x) - len(jacobian)), 1e-300)
    if variance > 2 * noise**2:
        # What is left is then geology, and neighbouring residuals say much the same.
        likeness = float(np.clip(residual[1:] @ residual[:-1] / max(misfit, 1e-300), 0, 0.97))
        variance *= (1 + likeness) / (1 - likeness)
    lengths = np.linalg.norm(jacobian, axis=1) + 1e-300
    unit = jacobian / lengths[:, None]
    errors = np.sqrt(variance * np.abs(np.linalg.inv(unit @ unit.T + 1e-13 * np.eye(len(unit))).diagonal())) / lengths
    depth, strength = float(np.exp(log_depth)), complex(*coefficients[2:])
    level = coefficients[:2] @ background
    if is_magnetic and shape > 0.6:
        level = level - strength.real / (2 * shape - 1)
    return Fit(
        float(centre),
        depth,
        float(shape),
        float(depth * errors[1]) if free > 1 else np.nan,
        float(errors[2]) if free > 2 else np.nan,
        -1j * depth * strength if is_magnetic else strength,
        float(np.linalg.norm(errors[free + 2 :]) / np.sqrt(linear_count - 2) / max(abs(strength), 1e-300)),
        values - residual,
        level,
        float(np.sqrt(misfit / len(x))),
        bool((limits[:, 1:] == [log_depth, shape]).any()),
    )
