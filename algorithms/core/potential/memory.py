"""Refuses a run that would not fit in memory, before it starts."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from ..errors import InputError
from ..machine import available_memory
from ..mesh import Mesh
from ..numbers import plain, round_length
from ..operators import operator_bytes
from ..prism import Kernel
from .settings import Method, Settings

_BYTES_PER_DATUM = 700
_BYTES_PER_COLUMN = 150
_FEWEST_LAYERS = 8


def _bytes_per_cell(kernel: Kernel, settings: Settings) -> int:
    """The solver's working arrays, in float32."""
    per_component = 11 if settings.method is Method.PUBLISHED else 6
    return 4 * (5 + (per_component + 3 * bool(settings.trust_runs)) * kernel.components)


def refuse_absurd_map(mesh: Mesh, kernel: Kernel, settings: Settings) -> None:
    """For a mesh whose layers are not designed yet, and which is too large even for that to be done."""
    columns = float(mesh.rows) * mesh.columns
    if columns * _BYTES_PER_COLUMN > available_memory() or (columns > 4e6 and settings.tile_size is None):
        depth = -mesh.levels[-1]
        layers = (
            depth / settings.layer_thickness if settings.layer_thickness else 12 + 8 * np.log(depth / mesh.cell_east)
        )
        needed = columns * max(layers, _FEWEST_LAYERS) * (_bytes_per_cell(kernel, settings) + 16 * kernel.components)
        if needed > available_memory():
            _refuse(needed, mesh)


def require_memory(mesh: Mesh, kernel: Kernel, settings: Settings, sensors: np.ndarray) -> None:
    operators = 2 if settings.method is Method.PUBLISHED and kernel.components > 1 else 1
    needed = (
        mesh.size * _bytes_per_cell(kernel, settings)
        + operators * operator_bytes(mesh, kernel, sensors)
        + sensors.shape[1] * _BYTES_PER_DATUM
    )
    if needed > available_memory():
        _refuse(needed, mesh)


def _refuse(needed: float, mesh: Mesh) -> NoReturn:
    free = available_memory()
    # Memory goes as the number of columns; the margin covers readings that larger cells move off the nodes.
    fitting = round_length(mesh.cell_east * np.sqrt(2.5 * needed / free), up=True)
    raise InputError(
        f"This run needs about {plain(needed / 1e9, 2)} GB of memory and {plain(free / 1e9, 2)} GB is free: "
        f"set CELL_SIZE to {plain(fitting)} m or more, or use a smaller EXTENT or TILE_SIZE."
    )
