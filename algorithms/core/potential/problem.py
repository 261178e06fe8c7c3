"""A plan made ready to solve: the operator, the data and the limits that every method works with."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field

import numpy as np

from ..operators import build_operator, predict
from ..progress import Progress
from .geology import Limits, resample
from .memory import require_memory
from .misfit import Misfit
from .plan import Plan


@dataclass
class Solution:
    """`values` is [component, layer, row, column], zero in the air. `history` has each iteration's χ² per datum."""

    values: np.ndarray
    reached_target: bool
    history: list[float] = field(default_factory=list)


class Problem:
    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, self.mesh, self.settings = plan, plan.mesh, plan.settings
        self.misfit = Misfit(plan.readings.select(plan.trusted), plan.mesh, plan.settings.regional, plan.gridded)
        require_memory(plan.mesh, plan.kernel, plan.settings, self.misfit.sensors)
        if self.misfit.is_reduced:
            progress.note(
                f"{len(self.misfit.readings):,} readings are averaged to {len(self.misfit):,}, one for each cell they "
                "pass over. The fit is judged on all of them."
            )
        self.rock = plan.rock
        self.shape = (plan.kernel.components, *plan.mesh.shape)
        self.limits = Limits(plan.settings.lower, plan.settings.upper, plan.cell_bounds, self.rock)
        self.reference, self.start = (
            None if model is None else resample(model, plan.mesh, plan.ground, self.rock)
            for model in (plan.geology.reference, plan.geology.start)
        )
        self.operator = build_operator(plan.mesh, plan.kernel, self.misfit.sensors, plan.first_layer, progress)

    def variant(self, misfit: Misfit) -> Problem:
        """The same problem, sharing its operator, with other data or weights."""
        other = copy.copy(self)
        other.misfit = misfit
        return other

    def forward(self, values: np.ndarray) -> np.ndarray:
        """To weighted data."""
        return self.misfit.weigh(self.operator.forward(values))

    def adjoint(self, weighted: np.ndarray) -> np.ndarray:
        return self.operator.adjoint(self.misfit.weigh_adjoint(weighted))

    def departure(self, values: np.ndarray) -> np.ndarray:
        """From the reference model."""
        return values if self.reference is None else values - self.reference

    def predict_readings(self, values: np.ndarray, progress: Progress) -> np.ndarray:
        """At every reading of the plan, spikes too."""
        if len(self.misfit) == len(self.plan.readings):
            return self.operator.forward(values)
        return predict(self.mesh, self.plan.kernel, values, self.plan.readings.sensors, progress)

    def recalibrate(self, values: np.ndarray, progress: Progress) -> None:
        """Bring the averaged data and their target into line with all the readings, for a model near the answer."""
        if self.misfit.is_reduced and not self.misfit.is_redrawn:
            at_readings = self.predict_readings(values, progress)[self.plan.trusted]
            self.misfit.recalibrate(self.operator.forward(values), at_readings)
