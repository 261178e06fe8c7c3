"""The published compact magnetization vector inversion: m = C Gᵀ (G C Gᵀ + μ² diag(G C Gᵀ))⁻¹ d."""

from __future__ import annotations

import copy

import numpy as np

from ..numbers import dot, norm, plain
from ..operators import Operator, build_operator
from ..prism import Kernel
from ..progress import Progress
from .dual import DualSolver, Goal
from .priors import Emphasis
from .problem import Problem, Solution
from .settings import Weighting

_DEPTH_EXPONENT = 1.5
_EPSILON = 1e-12
_ITERATIONS = 15


class _SquaredKernel(Kernel):
    def cells(self, east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        return super().cells(east, north, up) ** 2


def squared_operator(problem: Problem, progress: Progress) -> Operator:
    """The operator whose entries are the squares of the problem's: diagonals and column norms without a matrix."""
    plan = problem.plan
    kernel = _SquaredKernel(**vars(plan.kernel))
    return build_operator(plan.mesh, kernel, problem.misfit.sensors, plan.first_layer, progress, np.float64)


def solve_in_data_space(problem: Problem, progress: Progress, emphasis: Emphasis) -> Solution:
    settings, misfit = problem.settings, problem.misfit
    squared = squared_operator(problem, progress)
    distance = problem.plan.distance_below_sensors()
    if settings.weighting is Weighting.DISTANCE:
        distance = _effective_distance(problem, squared)
    exponent = _DEPTH_EXPONENT if settings.depth_exponent is None else settings.depth_exponent
    weights = (distance / distance.max()) ** (2 * exponent * emphasis.depth)
    by_distance = (weights / problem.mesh.thicknesses[:, None, None] * problem.rock).astype(np.float32)

    # Dividing each row by the root of the diagonal turns D into μ² I. The noise then only judges the result.
    scaled = problem.variant(copy.copy(misfit))
    solver = DualSolver(scaled)
    solution = Solution(solver.values, reached_target=False)
    count = settings.max_iterations or (_ITERATIONS if settings.compactness else 1)
    values = problem.start
    for iteration in range(count):
        variance = np.broadcast_to(by_distance, problem.shape)
        if values is not None and settings.compactness:
            variance = variance * np.sqrt(problem.departure(values) ** 2 + np.float32(_EPSILON**2))
        variance = variance / variance.max()
        diagonal = squared.forward(variance)
        discount = misfit.weights / misfit.full_weights
        scaled.misfit.set_weights(discount / np.sqrt(np.maximum(diagonal, 1e-9 * diagonal.max())))
        solver.solve(variance, problem.reference, Goal(1e-3 * norm(scaled.misfit.data), damping=settings.mu**2))
        values = solver.values

        stage = progress.part(iteration / count, (iteration + 1) / count)
        if iteration == count - 2:
            problem.recalibrate(values, stage)
            scaled.misfit.values = misfit.values
        residual = misfit.data - problem.forward(values)
        if settings.robust:
            misfit.discount_outliers(residual, norm(residual) / np.sqrt(len(misfit)))
        solution.reached_target = dot(residual, residual) <= misfit.acceptable
        solution.history.append(misfit.chi2(residual))
        stage.step(f"Iteration {iteration + 1}: χ² per datum {plain(solution.history[-1])}")
        stage.update(1)
    return solution


def _effective_distance(problem: Problem, squared: Operator) -> np.ndarray:
    """From each cell to the sensors as a whole, up to a factor: under a wide level survey it goes as the depth."""
    sensitivity = (
        squared.adjoint(np.ones(len(problem.misfit))).sum(axis=0) / problem.mesh.thicknesses[:, None, None] ** 2
    )
    return np.maximum(sensitivity, 1e-12 * sensitivity.max()) ** -0.25
