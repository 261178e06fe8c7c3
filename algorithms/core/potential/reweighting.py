"""The compact, smooth and minimum-distance methods: repeated nearest-model solves, with the prior updated between."""

from __future__ import annotations

import numpy as np

from ..numbers import norm, plain
from ..progress import Progress
from .dual import DualSolver, Goal
from .misfit import Misfit
from .priors import Emphasis, Priors
from .problem import Problem, Solution
from .settings import Method

_ITERATIONS_AT_TARGET = {Method.COMPACT: 12, Method.SMOOTH: 8, Method.MINIMUM_DISTANCE: 1}
_FIRST_MISFIT_SHARE = 0.3
_FEWEST_COOLING_STEPS = 4
_FASTEST_COOLING = 2.5
_TOLERANCE, _LAST_TOLERANCE = 0.2, 0.1
# A model explains some of the noise too, so small surveys aim a little under the target. On a large one that would take
# fitting a great deal of noise, so it aims this far under the largest acceptable misfit instead.
_AIM_SHARE, _AIM_MARGIN = 0.98, 320
_NEAR_ENOUGH = 1.05


def _aim(misfit: Misfit, emphasis: Emphasis) -> float:
    # A tile takes its share of the whole survey's allowance, so that it fits as closely as the whole would.
    count = max(len(misfit), emphasis.data_count)
    allowance = (np.sqrt(2 * count) - _AIM_MARGIN) * len(misfit) / count
    return float(np.sqrt(max(_AIM_SHARE * misfit.target, misfit.target + allowance)))


class _Reach:
    """Keeps the misfit asked for within what the bounds and the mesh have proved able to give."""

    def __init__(self, reached: float) -> None:
        self.reached, self.missed = reached, 0.0

    def solve(
        self, solver: DualSolver, variance: np.ndarray, reference: np.ndarray | None, wanted: float, tolerance: float
    ) -> float:
        """Solve for the residual length `wanted`, or the nearest within reach, and return the one used."""
        while True:
            radius = wanted
            if wanted <= self.missed:
                radius = (
                    float(np.sqrt(self.missed * self.reached)) if self.reached > 1.15 * self.missed else self.reached
                )
            if solver.solve(variance, reference, Goal(tolerance * radius, radius)):
                self.reached = radius
                return radius
            self.missed, self.reached = radius, max(self.reached, 1.1 * radius)


def solve_by_reweighting(problem: Problem, progress: Progress, emphasis: Emphasis) -> Solution:
    misfit, method = problem.misfit, problem.settings.method
    priors, solver = Priors(problem, emphasis), DualSolver(problem)
    variance, reference = priors.by_depth, problem.reference
    values = problem.limits.project(np.zeros(problem.shape, np.float32) if reference is None else reference)
    reach = _Reach(norm(misfit.data - problem.forward(values)))
    values = problem.start

    # Fitting loosely at first is cheap, and lets the prior take shape on the main anomalies before the noise matters.
    excess = max(1.0, _FIRST_MISFIT_SHARE * reach.reached / np.sqrt(misfit.target))
    cooling = max(_FEWEST_COOLING_STEPS, int(np.ceil(np.log(excess) / np.log(_FASTEST_COOLING))))
    settling = max(_ITERATIONS_AT_TARGET[method], 4 if misfit.is_reduced or problem.settings.robust else 1)
    count = problem.settings.max_iterations or cooling + settling
    cooling = min(cooling, count // 2)
    recalibrations = {cooling + 1, max(cooling + 2, count - 3)}

    solution = Solution(solver.values, reached_target=False)
    for iteration in range(count):
        stage = progress.part(iteration / count, (iteration + 1) / count)
        if values is not None and iteration in recalibrations:
            problem.recalibrate(values, stage)
        if iteration and problem.settings.robust:
            misfit.discount_outliers(solver.residual, reach.reached / np.sqrt(len(misfit)))
        if values is not None and method is Method.COMPACT:
            variance = priors.compact(values)
        elif values is not None and method is Method.SMOOTH:
            reference = priors.smooth_reference(values)

        target = _aim(misfit, emphasis)
        wanted = target * excess ** max(0.0, 1 - iteration / cooling) if cooling else target
        tolerance = _LAST_TOLERANCE if iteration == count - 1 else _TOLERANCE
        radius = reach.solve(solver, variance, reference, wanted, tolerance)
        values = solver.values

        solution.reached_target = bool(radius <= _NEAR_ENOUGH * target)
        solution.history.append(misfit.chi2(solver.residual))
        trade_off = f"{Goal(0, radius).trade_off(solver.multipliers):.3g}" if solver.multipliers.any() else "none"
        stage.step(f"Iteration {iteration + 1}: χ² per datum {plain(solution.history[-1])}, trade-off {trade_off}")
        stage.update(1)
    return solution


def mend(problem: Problem, values: np.ndarray, emphasis: Emphasis, progress: Progress) -> Solution:
    """The least change to `values` that brings them to the target. The problem's data are their residuals."""
    misfit, priors, solver = problem.misfit, Priors(problem, emphasis), DualSolver(problem)
    misfit.recalibrate(problem.operator.forward(values), np.zeros(len(misfit.readings)))
    variance = priors.compact(values) if problem.settings.method is Method.COMPACT else priors.by_depth
    target = _aim(misfit, emphasis)
    radius = _Reach(norm(misfit.data - problem.forward(values))).solve(
        solver, variance, values, target, _LAST_TOLERANCE
    )
    progress.update(1)
    return Solution(solver.values, bool(radius <= _NEAR_ENOUGH * target), [misfit.chi2(solver.residual)])
