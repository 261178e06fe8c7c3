"""exportmodel"""

from __future__ import annotations

from typing import Any

from ...core.errors import InputError
from ...core.physics.quantities import DENSITY, RESISTIVITY
from ...core.progress import Progress
from ...geodata.formats.models import model_export as export
from ...geodata.results.model_file import read_model
from ...runs import options as o
from ..framework import parameters as p
from ..framework.algorithm import EXCHANGE, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class ExportModel(Algorithm):
    algorithm_id = "exportmodel"
    title = "Export model"
    toolbox_group = EXCHANGE
    keywords = "ubc vtk paraview csv xyz voxel block"
    help_text = """
        Writes a model for other programs: a UBC mesh and model, VTK for ParaView, or the cells' centres as CSV.
        UBC and VTK files hold the whole mesh, padding too, in metres; air is −99999 in UBC and NaN in VTK."""

    def declare(self) -> list[Any]:
        return [
            o.model(),
            o.switch(
                "UBC_UNITS",
                "UBC model in g/cm³ or S/m",
                "As UBC-GIF's programs expect. Off: kg/m³ and Ω·m, as everywhere else here.",
            ),
            p.file_output("UBC_MESH", "UBC mesh", "A tensor mesh, in metres.", "UBC mesh (*.msh)", by_default=True),
            p.file_output(
                "UBC_MODEL",
                "UBC model",
                "One value for each cell; for vectors, the amplitude.",
                "UBC model (*.mod *.den *.sus *.con)",
                by_default=True,
            ),
            p.file_output(
                "UBC_VECTORS", "UBC vector model", "East, north and up for each cell, in A/m.", "UBC vectors (*.fld)"
            ),
            p.file_output("VTK", "VTK file", "A rectilinear grid with cell data.", "Legacy VTK (*.vtk)"),
            p.file_output(
                "CSV",
                "CSV file",
                "x, y, elevation, depth, thickness and value of each cell near the data.",
                "CSV (*.csv)",
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        if not any(name in outputs for name in ("UBC_MESH", "UBC_MODEL", "UBC_VECTORS", "VTK", "CSV")):
            raise InputError("Nothing is asked for: give a file for UBC_MESH and UBC_MODEL, VTK or CSV.")
        georeferenced = read_model(inputs["MODEL"])
        model = export.on_level_layers(georeferenced.model)
        if "UBC_VECTORS" in outputs and model.quantity.components == 1:
            raise InputError("UBC_VECTORS needs a model of magnetization vectors: leave it empty for this model.")
        if georeferenced.frame.unit != 1:
            progress.note(f"UBC and VTK coordinates are those of {georeferenced.frame.name} turned into metres.")
        if "UBC_MESH" in outputs:
            export.write_ubc_mesh(outputs.path("UBC_MESH"), model)
        if "UBC_MODEL" in outputs:
            converted = inputs["UBC_UNITS"] and {DENSITY: "g/cm³", RESISTIVITY: "S/m"}.get(model.quantity)
            progress.note(f"The UBC model is in {converted or model.quantity.unit}.")
            export.write_ubc_model(outputs.path("UBC_MODEL"), model, inputs["UBC_UNITS"], False, progress.part(0, 0.3))
        if "UBC_VECTORS" in outputs:
            export.write_ubc_model(outputs.path("UBC_VECTORS"), model, False, True, progress.part(0.3, 0.5))
        if "VTK" in outputs:
            export.write_vtk(outputs.path("VTK"), model, progress)
        if "CSV" in outputs:
            export.write_csv(outputs.path("CSV"), georeferenced, progress.part(0.5, 1))
