"""The default method: bodies with edges, in an empty background."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..priors import Priors
from ..problem import Problem
from .reweighting import Reweighting


@dataclass(frozen=True)
class Compact(Reweighting):
    name = "compact"
    iterations_at_target = 12

    def next_prior(self, priors: Priors, values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        return priors.compact(values), priors.problem.reference

    def refit_variance(self, problem: Problem, values: np.ndarray) -> np.ndarray:
        return Priors(problem).compact(values, step=1)
