"""Turns a solution into a model, and judges its fit on every reading."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model import DataFit, Model
from ..numbers import plain, rms, robust_deviation
from ..progress import Progress
from ..survey import group_indices
from .misfit import ROBUST_LIMIT
from .plan import Plan
from .problem import Solution
from .readings import fit_regional
from .settings import Method, Regional
from .trust import Trust

_CHI2_ON_TARGET = 1.2
_MOST_LINES_NAMED = 5


@dataclass
class Result:
    """`chi2` is per datum; `rms`, `regional` and `predicted`, which includes it, are in the data's unit."""

    model: Model
    predicted: np.ndarray
    regional: np.ndarray
    chi2: float
    rms: float
    converged: bool
    history: list[float]
    trust: Trust | None = None


def assemble_result(
    plan: Plan, solution: Solution, response: np.ndarray, line: np.ndarray | None, progress: Progress
) -> Result:
    """`response` is the solution's field at every reading. The solution's values become the model's."""
    readings, settings, unit = plan.readings, plan.settings, plan.kernel.unit
    regional = fit_regional(
        readings.sensors, readings.values - response, plan.deviations_ignoring_spikes, settings.regional
    )
    if settings.regional is not Regional.NOTHING:
        low, high = plain(regional.min(), 5), plain(regional.max(), 5)
        progress.note(f"Regional, fitted with the model: {low if low == high else f'{low} to {high}'} {unit}.")
    predicted = response + regional
    residual = readings.values - predicted
    normalized = (residual / readings.deviations)[plan.trusted]
    chi2 = rms(normalized.clip(-ROBUST_LIMIT, ROBUST_LIMIT) if settings.robust else normalized) ** 2
    on_target = chi2 <= max(_CHI2_ON_TARGET, 1 + np.sqrt(2 / len(normalized)))
    if solution.reached_target and not on_target and plan.noise_is_estimated and not settings.continuation:
        progress.note(
            f"Detail finer than the cells counts as noise, which raises the estimate {np.sqrt(chi2):.2f} times."
        )
        chi2, on_target = 1.0, True
    converged = bool(on_target or (solution.reached_target and settings.continuation))
    if not converged:
        progress.warn(
            f"The target misfit was not reached: χ² per datum is {plain(chi2, 3)}, not 1. {_remedy(plan, solution)}"
        )
    if not any(solution.values[:, layer].any() for layer in range(plan.mesh.layers)):
        progress.warn("The model is empty: NOISE is as large as the anomalies, or the bounds exclude their sign.")
    if line is not None:
        _warn_of_odd_lines(line[plan.trusted], normalized, residual[plan.trusted], unit, progress)

    model = plan.model_of(solution.values)
    model.fit = DataFit(readings.sensors[0], readings.sensors[1], readings.sensors[2], readings.values, predicted)
    model.settings.update(chi2=chi2, converged=converged)
    return Result(model, predicted, regional, chi2, rms(residual), converged, solution.history)


def _remedy(plan: Plan, solution: Solution) -> str:
    settings = plan.settings
    if solution.reached_target:
        return "The data hold detail finer than the cells: lower CELL_SIZE, or raise NOISE."
    if settings.method is Method.PUBLISHED and plan.kernel.components > 1:
        return "The published vector scheme fits as closely as MU lets it: lower MU."
    remedies = ["raise NOISE"]
    if settings.lower is not None or settings.upper is not None:
        remedies.append("widen the bounds")
    if settings.regional is not Regional.PLANE:
        remedies.append("remove more with REGIONAL")
    return f"You could {', '.join(remedies)} or lower CELL_SIZE."


def _warn_of_odd_lines(
    line: np.ndarray, normalized: np.ndarray, residual: np.ndarray, unit: str, progress: Progress
) -> None:
    groups = [group for group in group_indices(line) if len(group) >= 8]
    if len(groups) < 4:
        return
    offsets = np.array([np.median(normalized[group]) for group in groups])
    sizes = np.array([np.median(np.abs(normalized[group])) for group in groups])
    chance = 1.25 * np.array([len(group) for group in groups]) ** -0.5 * np.median(sizes) / 0.6745
    shift = np.abs(offsets - np.median(offsets))
    oddness = np.maximum(
        shift / np.maximum(4.5 * np.maximum(robust_deviation(offsets), chance), 1.0),
        sizes / max(3 * np.median(sizes), 1.0),
    )
    for index in np.argsort(-oddness)[: min((oddness > 1).sum(), _MOST_LINES_NAMED)]:
        group = groups[index]
        progress.warn(
            f"The residuals of line {line[group[0]]} stand apart from the other lines' (median "
            f"{plain(np.median(residual[group]), 3)} {unit}, RMS {plain(rms(residual[group]), 3)} {unit}): "
            "check its levelling and heights, or filter it out."
        )
