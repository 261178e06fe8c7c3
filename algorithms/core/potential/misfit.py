"""The data that the solver fits: readings averaged to the cell size, weighted, and with the regional projected out."""

from __future__ import annotations

import copy

import numpy as np

from ..mesh import Mesh
from ..numbers import dot
from .readings import Readings, fit_regional, regional_basis, span_of
from .settings import Regional

# Residuals past this many standard deviations count as if they were just this large, in a robust fit.
ROBUST_LIMIT = 3.0


class Misfit:
    """`target` is the sum of squared weighted residuals at which all the readings have a χ² per datum of 1.

    Averaging readings with inverse-variance weights splits their misfit exactly in two: that of the averages, which the
    solver sees, and the `scatter` of the residuals about them, which it hardly changes.
    """

    def __init__(self, readings: Readings, mesh: Mesh, regional: Regional, gridded: bool) -> None:
        self.readings, self.regional = readings, regional
        self._group = _group_by_cell(readings.sensors, mesh)
        self._precision = readings.deviations**-2.0
        self._total_precision = np.bincount(self._group, self._precision)
        self.sensors = np.array([self._average(axis) for axis in readings.sensors])
        self.values = self._average(readings.values)
        self.scatter = 0.0
        self.is_redrawn = False
        self.target = float(len(readings))
        if not self.is_reduced:
            self.sensors = readings.sensors
        elif gridded:
            self._snap_to_centres(mesh)
        self.full_weights = np.sqrt(self._total_precision)
        self.set_weights(self.full_weights)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_reduced(self) -> bool:
        return len(self) < len(self.readings)

    @property
    def acceptable(self) -> float:
        """The target with the scatter that chance gives it: N + √(2N)."""
        return self.target + float(np.sqrt(2 * len(self)))

    @property
    def data(self) -> np.ndarray:
        return self.weigh(self.values)

    def weigh(self, values: np.ndarray) -> np.ndarray:
        weighted = values * self.weights
        return weighted - span_of(self._basis, weighted)

    def weigh_adjoint(self, weighted: np.ndarray) -> np.ndarray:
        return (weighted - span_of(self._basis, weighted)) * self.weights

    def chi2(self, residual: np.ndarray) -> float:
        """Per reading, from the weighted residual of the averages."""
        return (dot(residual, residual) + self.scatter) / len(self.readings)

    def recalibrate(self, predicted: np.ndarray, predicted_readings: np.ndarray) -> None:
        """Correct the averages for the field's curvature within each cell, and measure the scatter."""
        readings = self.readings
        self.values = predicted + self._average(readings.values - predicted_readings)
        residual = readings.values - predicted_readings
        residual -= fit_regional(readings.sensors, residual, readings.deviations, self.regional)
        self.scatter = dot((residual - self._average(residual)[self._group]) ** 2, self._precision)
        # However large the scatter, the averages are not fitted more closely than it says they are known.
        floor = len(self) * max(0.8, self.scatter / max(1, len(readings) - len(self)))
        self.target = max(len(readings) - self.scatter, floor)

    def redrawn(self, random: np.random.Generator) -> Misfit:
        """With a fresh draw of the noise added to the averages, and the target raised to match."""
        other = copy.copy(self)
        other.values = self.values + random.normal(size=len(self)) / self.full_weights
        other.target, other.is_redrawn = self.target + len(self), True
        return other

    def discount_outliers(self, residual: np.ndarray, level: float) -> None:
        """Reweight from a weighted residual, whose ordinary entries are about `level` in size."""
        size = np.abs(residual) * self.full_weights / self.weights
        self.set_weights(self.full_weights / np.maximum(1, size / (ROBUST_LIMIT * max(level, 1))))

    def set_weights(self, weights: np.ndarray) -> None:
        self.weights = weights
        self._basis = regional_basis(self.sensors[0], self.sensors[1], weights, self.regional)

    def _average(self, values: np.ndarray) -> np.ndarray:
        return values[0] + np.bincount(self._group, (values - values[0]) * self._precision) / self._total_precision

    def _snap_to_centres(self, mesh: Mesh) -> None:
        """Over a cell's centre the operator is exact and cheapest; `recalibrate` makes up for the small move."""
        row, column, _ = mesh.locate(self.sensors[0], self.sensors[1])
        centres = np.array([mesh.eastings[column], mesh.northings[row]])
        near = np.abs(centres - self.sensors[:2]).max(axis=0) < 0.1 * mesh.cell_east
        self.sensors[:2, near] = centres[:, near]


def _group_by_cell(sensors: np.ndarray, mesh: Mesh) -> np.ndarray:
    """A number for each reading, shared by those in one cell-sized cube; all different if little would be saved."""
    row, column, _ = mesh.locate(sensors[0], sensors[1])
    storey = ((sensors[2] - sensors[2].min()) / mesh.cell_east).astype(np.int64)
    cubes, group = np.unique((storey * mesh.rows + row) * mesh.columns + column, return_inverse=True)
    return group if len(cubes) < 0.75 * len(group) else np.arange(len(group))
