"""The constrained Lagrangian scheme of Boulanger and Chouteau (2001), with its weights W = P⁻¹QV as published.

Each iteration finds afresh the model nearest the reference in the norm that the last model defines; cells that have
reached a bound keep their value. Further steps in the same norm then mend what clipping did to the fit.
"""

from __future__ import annotations

import numpy as np

from ..numbers import dot, norm, plain
from ..progress import Progress
from .priors import Emphasis
from .problem import Problem, Solution

_HARD_CONSTRAINT = np.float32(0.01)
_DEPTH_EXPONENT = {2: 0.9, 3: 1.25}  # by the kernel's decay: gravity, magnetics
_EPSILON = np.float32(1e-3)  # as a share of the largest squared value
_ITERATIONS = 16
_MOST_STEPS = 12
_MOST_INNER_STEPS = 150
_SETTLED = 0.01


def solve_lagrangian(problem: Problem, progress: Progress, emphasis: Emphasis) -> Solution:
    settings, misfit, limits = problem.settings, problem.misfit, problem.limits
    exponent = settings.depth_exponent
    if exponent is None:
        exponent = _DEPTH_EXPONENT[problem.plan.kernel.decay]
    distance = problem.plan.distance_below_sensors()
    # The papers' cells are all alike; a thick layer's cell stands for several of them.
    thickness = (problem.mesh.thicknesses / problem.mesh.thicknesses.min())[:, None, None]
    by_depth = ((distance / distance.max()) ** (exponent * emphasis.depth) / np.sqrt(thickness)).astype(np.float32)
    by_depth = by_depth * problem.rock
    # Solved to the end, least squares undoes any weight but zero.
    hard = _HARD_CONSTRAINT if settings.minimum_distance else np.float32(0)
    roughness = _Roughness(problem) if settings.smoothing else None
    reference = limits.project(np.zeros(problem.shape, np.float32) if problem.reference is None else problem.reference)

    solution = Solution(reference if problem.start is None else limits.project(problem.start), reached_target=False)
    count = settings.max_iterations or _ITERATIONS
    for iteration in range(count):
        stage, last = progress.part(iteration / count, (iteration + 1) / count), solution.values
        if iteration in (1, 4):
            problem.recalibrate(last, stage)
        freedom, departure = by_depth, last - reference
        if settings.compactness and departure.any():
            freedom = by_depth * ((departure / np.abs(departure).max()) ** 2 + _EPSILON)
        # A cell that merely rests on a bound, because the reference does, has not reached it.
        held = (limits.touch(last) & (departure != 0)) | (limits.lower == limits.upper)
        values = np.where(held, last, reference)
        residual = misfit.data - problem.forward(values)
        for _ in range(_MOST_STEPS):
            weights, before = np.where(held, hard * freedom, freedom), norm(residual)
            values = limits.project(values + _least_squares_step(problem, weights, roughness, values, residual, stage))
            held, residual = limits.touch(values), misfit.data - problem.forward(values)
            if dot(residual, residual) <= misfit.acceptable or 0.99 * before < norm(residual) <= before:
                break

        solution.values, solution.reached_target = values, dot(residual, residual) <= misfit.acceptable
        solution.history.append(misfit.chi2(residual))
        stage.step(f"Iteration {iteration + 1}: χ² per datum {plain(solution.history[-1])}")
        stage.update(1)
        if settings.robust:
            misfit.discount_outliers(residual, norm(residual) / np.sqrt(len(misfit)))
        more_to_learn = settings.compactness or settings.robust or (misfit.is_reduced and not iteration)
        if norm(values - last) <= _SETTLED * norm(values) or (solution.reached_target and not more_to_learn):
            break
    return solution


class _Roughness:
    """ηH: first or second differences between rock cells along each axis."""

    def __init__(self, problem: Problem) -> None:
        self.order = int(problem.settings.smoothing)
        eta = np.float32(np.sqrt(problem.settings.roughness_weight * _squared_norm(problem)))
        rock = problem.rock[None]
        windows = np.lib.stride_tricks.sliding_window_view
        self._weights = {
            axis: eta * windows(rock, self.order + 1, axis).all(axis=-1)
            for axis in (1, 2, 3)
            if rock.shape[axis] > self.order
        }

    def normal(self, values: np.ndarray) -> np.ndarray:
        """η² HᵀH applied to a model."""
        total = np.zeros_like(values)
        for axis, weight in self._weights.items():
            padding = [(self.order, self.order) if other == axis else (0, 0) for other in range(4)]
            differences = np.pad(np.diff(values, self.order, axis) * weight**2, padding)
            total += (-1) ** self.order * np.diff(differences, self.order, axis)
        return total


def _squared_norm(problem: Problem) -> float:
    """Of the weighted operator, by power iteration."""
    data = np.random.default_rng(0).normal(size=len(problem.misfit))
    for _ in range(12):
        data = problem.forward(problem.adjoint(data / norm(data)) * problem.rock)
    return norm(data)


def _least_squares_step(
    problem: Problem,
    freedom: np.ndarray,
    roughness: _Roughness | None,
    values: np.ndarray,
    residual: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """CGLS on AW⁻¹. For minimum distance it stops at the noise level, with the shortest step that gets there."""
    enough = np.sqrt(problem.misfit.target) if problem.settings.minimum_distance else 0.0
    step, direction = np.zeros((2, *problem.shape), np.float32)
    rough_pull = roughness.normal(problem.departure(values)) if roughness else np.float32(0)
    previous = first = np.inf
    for index in range(_MOST_INNER_STEPS):
        progress.check()
        if norm(residual) <= enough:
            break
        gradient = freedom * (problem.adjoint(residual) - rough_pull)
        size = float(np.square(gradient, dtype=float).sum())
        first = first if index else size
        if size <= (1e-8 if roughness else 1e-14) * first:
            break
        direction = freedom * gradient + np.float32(size / previous) * direction
        response, previous = problem.forward(direction), size
        bending = roughness.normal(direction) if roughness else None
        length = size / (dot(response, response) + (0 if bending is None else dot(bending, direction)))
        if lands := norm(residual - length * response) < enough:
            along, square = dot(residual, response), dot(response, response)
            length = (along - np.sqrt(along**2 - square * (dot(residual, residual) - enough**2))) / square
        step += np.float32(length) * direction
        residual = residual - length * response
        if bending is not None:
            rough_pull += np.float32(length) * bending
        if lands:
            break
    return step
