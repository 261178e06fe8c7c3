"""Several data sets' operators as one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .choice import Operator


class StackedOperator:
    """The data of each operator lie at its slice of `parts`."""

    def __init__(self, operators: Sequence[Operator], parts: Sequence[slice]) -> None:
        self.operators, self._parts = operators, parts

    def forward(self, model: np.ndarray) -> np.ndarray:
        return np.concatenate([operator.forward(model) for operator in self.operators])

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        model = self.operators[0].adjoint(data[self._parts[0]])
        for operator, part in zip(self.operators[1:], self._parts[1:]):
            model += operator.adjoint(data[part])
        return model
