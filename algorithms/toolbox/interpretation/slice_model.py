"""slicemodel"""

from __future__ import annotations

from typing import Any

from ...core.analysis.slices import Slice, default_slices
from ...core.domain.model import Model
from ...core.errors import InputError
from ...core.numbers import format_number, require_not_negative
from ...core.progress import Progress
from ...geodata.formats.text.numbers import parse_list
from ...geodata.results.model_file import read_model
from ...geodata.results.slice_rasters import View, write_slices
from ...runs import options as o
from ..framework import parameters as p
from ..framework.algorithm import INTERPRETATION, Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..model_outputs import ModelWriter

_MOST_SLICES = 1000


class SliceModel(Algorithm):
    algorithm_id = "slicemodel"
    title = "Slice model"
    toolbox_group = INTERPRETATION
    keywords = "depth elevation level plan"
    help_text = """
        Cuts slices from a model at the depths or elevations you choose, with no new inversion. Depth slices follow the
        ground; elevation slices are level, and empty in the air."""

    def declare(self) -> list[Any]:
        return [
            o.model(),
            o.choice(
                "BY", "Levels are", "Depths below the ground, or elevations above the datum.", ["Depths", "Elevations"]
            ),
            o.text("LEVELS", "Levels (m)", "In metres, apart by spaces, such as 50 100 200. Empty: every layer."),
            o.number(
                "THICKNESS",
                "Thickness (m)",
                "Each slice is the mean over this many metres round its level. 0: at the level.",
                0,
            ),
            p.raster_output("SLICES", "Slices", "A GeoTIFF with a band for each slice, top first.", optional=False),
            p.folder_output("FOLDER", "Folder for a file each", "A GeoTIFF for each slice, named after it."),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        require_not_negative(THICKNESS=inputs["THICKNESS"])
        georeferenced = read_model(inputs["MODEL"])
        slices = _chosen_slices(
            georeferenced.model, parse_list(inputs["LEVELS"] or "", "LEVELS"), inputs["THICKNESS"], inputs["BY"] == 1
        )
        index = ModelWriter(georeferenced, outputs, inputs["MODEL"]).write_slices(
            "SLICES", progress.part(0, 0.5), slices
        )
        progress.note(f"Slices from {slices[0].name} to {slices[-1].name}: {len(slices)}.")
        for number, part in enumerate(slices if "FOLDER" in outputs else ()):
            label = ("" if part.by_elevation else "depth_") + part.name.replace("–", "-").replace(" ", "_")
            name = f"{number + 1:03d}_{label}.tif"
            stage = progress.part(0.5 + number / len(slices) / 2, 0.5 + (number + 1) / len(slices) / 2)
            write_slices(
                outputs.path("FOLDER") / name,
                georeferenced,
                [part],
                View(index.title, scale=index.scale),
                progress=stage,
            )


def _chosen_slices(model: Model, levels: list[float], thickness: float, by_elevation: bool) -> list[Slice]:
    every = default_slices(model, by_elevation)
    low, high = sorted((every[0].top, every[-1].bottom))
    if len(levels) > _MOST_SLICES:
        raise InputError(f"LEVELS has {len(levels):,} numbers, and the limit is {_MOST_SLICES:,}: give fewer.")
    for level in levels:
        if not low <= level <= high:
            kind = "elevations" if by_elevation else "depths"
            raise InputError(
                f"LEVELS has {format_number(level)}, outside the model: give {kind} from {format_number(low)} to "
                f"{format_number(high)} m, or change BY."
            )
    if by_elevation:
        return [
            Slice(level + thickness / 2, level - thickness / 2, True) for level in sorted(set(levels), reverse=True)
        ] or every
    return [Slice(max(0, level - thickness / 2), level + thickness / 2) for level in sorted(set(levels))] or every
