"""Runs the solver that METHOD names."""

from __future__ import annotations

from ..progress import Progress
from .data_space import solve_in_data_space
from .lagrangian import solve_lagrangian
from .priors import Emphasis
from .problem import Problem, Solution
from .reweighting import solve_by_reweighting
from .settings import Method


def solve(problem: Problem, progress: Progress, emphasis: Emphasis | None = None) -> Solution:
    solver = solve_by_reweighting
    if problem.settings.method is Method.PUBLISHED:
        solver = solve_in_data_space if problem.plan.kernel.components > 1 else solve_lagrangian
    return solver(problem, progress, emphasis or Emphasis())
