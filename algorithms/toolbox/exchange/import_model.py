"""importmodel"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.physics.quantities import DENSITY, MAGNETIZATION, RESISTIVITY, SUSCEPTIBILITY
from ...core.progress import Progress
from ...geodata.crs.frame import Frame, frame_in_place
from ...geodata.formats.models.model_import import read_ubc_model
from ...geodata.formats.text.lines import TextFile
from ...geodata.results.model_file import MapModel, write_model
from ...runs import options as o
from .. import model_outputs
from ..framework import parameters as p
from ..framework.algorithm import EXCHANGE, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs

# Each with what turns the file's values into the quantity's unit.
_CONTENTS = {
    "Density contrast (kg/m³)": (DENSITY, np.asarray),
    "Susceptibility (SI)": (SUSCEPTIBILITY, np.asarray),
    "Magnetization vectors (A/m)": (MAGNETIZATION, np.asarray),
    "Resistivity (Ω·m)": (RESISTIVITY, np.asarray),
    "Density contrast (g/cm³)": (DENSITY, lambda values: 1000 * values),
    "Conductivity (S/m)": (RESISTIVITY, np.reciprocal),
}
_LEAST_PLAUSIBLE_DENSITY = 5.0  # kg/m³


class ImportModel(Algorithm):
    algorithm_id = "importmodel"
    title = "Import model"
    toolbox_group = EXCHANGE
    keywords = "ubc mesh simpeg reference"
    help_text = """
        Reads a UBC tensor mesh and model into a model file, to view, slice and outline, or to use as the reference of
        an inversion. Wide padding cells are dropped; the ground is the top of the highest cell that is not air."""

    def declare(self) -> list[Any]:
        return [
            o.file("MESH", "UBC mesh", "A 3D tensor mesh, in metres.", "UBC mesh (*.msh *.mesh *.txt)"),
            o.file(
                "INPUT",
                "UBC model",
                "A value for each cell, or three for vectors.",
                "UBC model (*.mod *.den *.sus *.con *.fld *.txt)",
            ),
            o.choice(
                "QUANTITY", "What the values are", "UBC-GIF's own programs write g/cm³, SI and S/m.", list(_CONTENTS)
            ),
            o.crs("The projected CRS of the mesh. Empty: a local grid."),
            o.number(
                "AIR_VALUE",
                "Value of air cells",
                "In the file's unit. Empty: dummies such as −99999, and −100, −1 or 1e-8 at the top.",
            ),
            model_outputs.model_output(optional=False),
            p.raster_output(
                "SLICES", "Depth slices", "A GeoTIFF with a band for each slice below the ground.", by_default=True
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        quantity, convert = list(_CONTENTS.values())[inputs["QUANTITY"]]
        files = (
            TextFile(inputs["MESH"], progress=progress.part(0, 0)),
            TextFile(inputs["INPUT"], progress=progress.part(0, 0.8)),
        )
        model = read_ubc_model(*files, quantity, inputs["AIR_VALUE"], progress)
        model.values = convert(model.values)
        if quantity == DENSITY and 0 < np.nanmax(np.abs(model.values)) < _LEAST_PLAUSIBLE_DENSITY:
            progress.warn("The values are so small that they look like g/cm³: if they are, say so in QUANTITY.")
        frame = (
            frame_in_place(model.mesh.eastings.mean(), model.mesh.northings.mean(), inputs["CRS"])
            if inputs["CRS"]
            else Frame()
        )
        if frame is None:
            raise InputError(
                "CRS is not projected and true to scale at the mesh: choose the CRS that the mesh was made in."
            )
        if not frame.crs:
            progress.warn("No CRS was given, so the model is on a local grid: set CRS to place it on the map.")
        progress.note(f"Read {model.mesh.columns} × {model.mesh.rows} × {model.mesh.layers} cells.")
        georeferenced = MapModel(model, frame)
        write_model(outputs.path("MODEL"), georeferenced, progress)
        if "SLICES" in outputs:
            model_outputs.ModelWriter(georeferenced, outputs).write_slices("SLICES", progress.part(0.8, 1))
