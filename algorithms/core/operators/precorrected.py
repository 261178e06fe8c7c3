"""The precorrected FFT: convolve onto planes, interpolate to the sensors, correct the near field.

Sensors over cell centres on one plane, as a grid's are, need neither of the last two steps and get the exact sum.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..domain.mesh import Mesh
from ..machine import core_count, map_threads
from ..physics.kernel import Kernel
from ..progress import SILENT, Progress
from .convolution import PlaneConvolution
from .lattice import Lattice
from .near_field import NearField

_SENSORS_AT_ONCE = 8192


def _chunks(count: int) -> list[slice]:
    size = max(256, min(_SENSORS_AT_ONCE, -(-count // core_count())))
    return [slice(start, start + size) for start in range(0, count, size)]


class FftOperator:
    """`sensors`: easting, northing and elevation (m), [3, sensor]. Cells above `first_layer` must hold zero."""

    def __init__(
        self,
        mesh: Mesh,
        kernel: Kernel,
        sensors: np.ndarray,
        first_layer: np.ndarray,
        progress: Progress = SILENT,
        dtype: type = np.float32,
    ) -> None:
        self.dtype = dtype
        lattice = Lattice.around(mesh, sensors)
        self.convolution = PlaneConvolution(lattice, kernel, dtype, progress)
        near_field = NearField(lattice, kernel, first_layer, dtype)

        def prepare(chunk: slice) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
            stencils = lattice.stencils(sensors[:, chunk])
            return lattice.interpolation(stencils, dtype), near_field.matrix(sensors[:, chunk], stencils, progress)

        interpolations, corrections = zip(*map_threads(prepare, _chunks(sensors.shape[1])))
        self._interpolation = sparse.vstack(interpolations, format="csr")
        self._corrections: list[tuple[slice, sparse.csr_matrix]] = []
        entries = sum(part.nnz for part in corrections)
        if entries:
            start = 0
            for share in np.array_split(np.arange(len(corrections)), min(core_count(), len(corrections))):
                matrix = sparse.vstack(corrections[share[0] : share[-1] + 1], format="csr")
                self._corrections.append((slice(start, start + matrix.shape[0]), matrix))
                start += matrix.shape[0]

    def forward(self, model: np.ndarray) -> np.ndarray:
        data = (self._interpolation @ self.convolution.forward(model).ravel()).astype(float)
        if self._corrections:
            cells: np.ndarray = model.astype(self.dtype, copy=False).ravel()
            data += np.concatenate(map_threads(lambda part: part[1] @ cells, self._corrections))
        return data

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        data = data.astype(self.dtype)
        model = self.convolution.adjoint((self._interpolation.T @ data).reshape(self.convolution.lattice.shape))
        for cells in map_threads(lambda part: part[1].T @ data[part[0]], self._corrections):
            model += cells.reshape(model.shape)
        return model


def convolve_once(
    mesh: Mesh, kernel: Kernel, model: np.ndarray, sensors: np.ndarray, first_layer: np.ndarray, progress: Progress
) -> np.ndarray:
    """What `FftOperator.forward` gives, with nothing kept, so that memory does not grow with the sensors."""
    lattice = Lattice.around(mesh, sensors)
    nodes = PlaneConvolution(lattice, kernel, np.float32, progress, keep_spectra=False).forward(model).ravel()
    near_field, cells = NearField(lattice, kernel, first_layer, np.float32), model.ravel()

    def predict_chunk(chunk: slice) -> np.ndarray:
        progress.update(chunk.start / sensors.shape[1])
        stencils = lattice.stencils(sensors[:, chunk])
        correction = near_field.matrix(sensors[:, chunk], stencils, progress)
        return lattice.interpolation(stencils, np.float32) @ nodes + correction @ cells

    return np.concatenate(map_threads(predict_chunk, _chunks(sensors.shape[1]))).astype(float)
