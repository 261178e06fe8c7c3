"""invertem"""

from __future__ import annotations

import dataclasses
import functools
import re
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterMatrix

from ....ui import COIL_WIDGET
from ....ui.styles.features import style_readings
from ...core.em.soundings import MOST_LAYERS, EmSettings
from ...core.errors import InputError
from ...core.progress import Progress
from ...geodata import coil_table
from ...geodata.cluster import Workplace
from ...geodata.em_run import EmRun, channel_key, run_em
from ...geodata.report.em import write_em_report
from ...geodata.slice_rasters import Scale
from ...geodata.surveys import PointColumns
from ...geodata.table import Table
from ...geodata.text.numbers import parse_list
from .. import model_outputs
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import INVERSION, Algorithm
from ..framework.features import read_points
from ..framework.inputs import Inputs
from ..framework.joined import write_beside_input
from ..framework.loading import Look
from ..framework.outputs import Outputs
from ..model_outputs import ModelWriter

_HEIGHT_NAME = re.compile(r"(bird|h)?_?(height|radar|radalt|laser|altimeter)(_?m)?", re.IGNORECASE)
_WEIGHTS = {"VERTICAL_WEIGHTS": "between layers", "ALONG_WEIGHTS": "along lines", "ACROSS_WEIGHTS": "across lines"}


def _coils_parameter() -> Any:
    parameter = QgsProcessingParameterMatrix("COILS", "Coils", 1, False, list(coil_table.HEADERS), optional=True)
    parameter.setMetadata({"widget_wrapper": {"class": COIL_WIDGET}})
    return p.helped(
        parameter,
        "A row for each coil pair: frequency in Hz; HCP, VCX or VCP; separation in m; the in-phase and the quadrature "
        "field, in ppm; a factor to multiply both by. Empty: guessed from the field names, and the log says how.",
    )


def _guess_height_field(names: list[str], progress: Progress) -> str:
    likely = [name for name in names if _HEIGHT_NAME.fullmatch(name)]
    if len(likely) != 1:
        raise InputError("HEIGHT_FIELD is empty: choose the field with the bird's height above the ground.")
    progress.note(f"HEIGHT_FIELD is empty, so the bird's height is read from {likely[0]}.")
    return likely[0]


class InvertEm(Algorithm):
    algorithm_id = "invertem"
    title = "Invert helicopter EM"
    toolbox_group = INVERSION
    keywords = "electromagnetic hem aem fdem resistivity conductivity resolve occam"
    help_text = """
        Inverts all the lines of a frequency-domain survey together for a 3D model of resistivity (Ω·m): a layered earth
        under each sounding, tied to its neighbours along and across the lines. The bird's height is recovered too.

        Fill in the coil table with a preset or from the field names, and check it against the survey's report. Data are
        in ppm and positive over a conductor; some contractors multiply the coaxial channels by 4, which a factor of
        0.25 undoes."""

    def declare(self) -> list[Any]:
        weights = [
            p.text(
                name,
                f"Smoothing {where}",
                "Factors on the default, larger for smoother: one for each layer from the top, apart by spaces. The "
                "last holds for the rest. Empty: 1.",
            )
            for name, where in _WEIGHTS.items()
        ]
        return [
            p.features("INPUT", "Soundings", "Points with a field for each channel, in any CRS.", [p.POINTS]),
            shared.line_field(),
            p.field(
                "HEIGHT_FIELD",
                "Bird height field (m)",
                "Above the ground, in metres, from the altimeter. Empty: a field named like height, radar or laser.",
            ),
            _coils_parameter(),
            *shared.noise("ppm", "With both empty, it is estimated from neighbouring soundings."),
            shared.dem("Ground elevation in metres, in any CRS, for sections and elevation slices."),
            p.extent("Area to invert", "Soundings outside it are left out. Empty: all of them."),
            p.number(
                "DEPTH",
                "Depth of the model (m)",
                "In metres below the ground. Empty: from the lowest frequency's skin depth.",
            ),
            p.number("CELL_SIZE", "Cell size of the slices (m)", "In metres. Empty: a quarter of the line spacing."),
            p.choice(
                "CONSTRAINTS",
                "Constraints",
                "Which soundings are tied together.",
                ["3D", "Along lines", "Each sounding alone"],
            ),
            p.switch("SOLVE_HEIGHT", "Recover the bird's height", "Corrects an altimeter that sees treetops.", True),
            shared.threshold("Ω·m", "Conductors and resistors are outlined at the same ratio to the background."),
            p.switch(
                "BLANK_BELOW_DOI", "Blank below the depth of investigation", "Leave empty what the data cannot see."
            ),
            *p.advanced(
                p.choice(
                    "SYSTEM",
                    "System, if Coils is empty",
                    "A preset whose coils are matched to the fields.",
                    ["From the field names", *coil_table.PRESETS],
                ),
                p.number(
                    "SEPARATION",
                    "Separation, if Coils is empty (m)",
                    "In metres, for coils whose frequencies are read from the field names.",
                ),
                p.number("LOWER", "Lower bound (Ω·m)", "The least resistivity allowed, in Ω·m. Empty: 0.02."),
                p.number("UPPER", "Upper bound (Ω·m)", "The greatest resistivity allowed, in Ω·m. Empty: 50,000."),
                p.switch("SHARP", "Keep edges sharp", "Off: the smoothest model, as published.", True),
                p.integer("LAYERS", "Layers", f"From 2 to {MOST_LAYERS}; they thicken with depth.", 25),
                *weights,
                p.number(
                    "MAX_HEIGHT", "Greatest usable height (m)", "Soundings flown higher, in metres, are left out.", 120
                ),
                p.integer("MAX_ITERATIONS", "Most iterations", "About 10 are usually needed.", 20),
                p.number(
                    "TILE_SIZE",
                    "Block size (m)",
                    "Invert in overlapping blocks this wide, in metres. Empty: in one piece.",
                ),
                *shared.cluster(),
            ),
            *model_outputs.standard_outputs(),
            p.feature_output(
                "SOUNDINGS",
                "Inverted soundings",
                "The input points in their order, with the recovered height (m), χ², depth of investigation (m) and "
                "each layer's resistivity (Ω·m).",
                p.POINTS,
                by_default=True,
            ),
            p.feature_output(
                "PREDICTED", "Predicted data", "The model's response in each channel, in ppm as delivered.", p.POINTS
            ),
            p.feature_output(
                "RESIDUAL", "Residual", "Observed less predicted in each channel, in ppm as delivered.", p.POINTS
            ),
            p.report_output("Slices, bodies, and a section with the data fit for each line, as one HTML file."),
            *model_outputs.more_outputs(),
            *shared.fit_outputs(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> dict[str, Any]:
        given = {field.name: inputs.get(field.name.upper()) for field in dataclasses.fields(EmSettings)}
        given.update({name.lower(): parse_list(inputs[name], name) for name in _WEIGHTS if inputs[name]})
        settings = EmSettings(**{name: value for name, value in given.items() if value is not None})
        names = inputs["INPUT"].features.fields().names()
        height_field = inputs["HEIGHT_FIELD"] or _guess_height_field(names, progress)
        coils = coil_table.parse_matrix(inputs["COILS"] or []) or coil_table.guess_rows(
            names,
            [None, *coil_table.PRESETS][inputs["SYSTEM"]],
            inputs["SEPARATION"],
            progress,
        )
        fields = {channel_key(field): field for row in coils for field in (row.in_phase, row.quadrature) if field}
        points = read_points(
            inputs["INPUT"],
            {"HEIGHT_FIELD": height_field, **fields},
            inputs["LINE_FIELD"],
            progress.part(0, 0.03),
            False,
        )
        workplace = Workplace(inputs["SCHEDULER"], inputs["WORK_FOLDER"])
        run = run_em(points, coils, settings, inputs["EXTENT"], inputs["DEM"], workplace, progress.part(0.03, 0.85))

        writer = ModelWriter(run.located, outputs)
        bodies = writer.find_bodies(settings.threshold, progress)
        index = writer.write_standard(bodies, None, progress.part(0.85, 0.88))
        _write_points(inputs, outputs, points, run, coils, progress.part(0.88, 0.92))
        if "REPORT" in outputs:
            write_em_report(
                outputs.path("REPORT"),
                self.account(inputs),
                run.located,
                run.result,
                bodies,
                index,
                progress.part(0.92, 1),
            )
        return shared.fit_results(run.result)


def _write_points(
    inputs: Inputs,
    outputs: Outputs,
    points: PointColumns,
    run: EmRun,
    coils: list[coil_table.CoilRow],
    progress: Progress,
) -> None:
    frame, soundings = run.located.frame, run.result.problem.soundings
    x, y = frame.to_map(*frame.to_metres(points.x, points.y, points.crs))
    if "SOUNDINGS" in outputs:
        look = Look(
            functools.partial(style_readings, field="chi2", scale=Scale("sequential", 0, 4.5)),
            model_outputs.EXTRA_POINTS,
            visible=False,
        )
        write_beside_input(
            outputs,
            "SOUNDINGS",
            inputs["INPUT"],
            points,
            Table.of_points(x, y, frame.crs, run.columns()),
            look,
            progress,
        )
    factors = np.repeat([row.factor for row in coils], 2)
    for name, values in (("PREDICTED", run.result.predicted), ("RESIDUAL", soundings.data - run.result.predicted)):
        if name in outputs:
            assert points.feature is not None
            columns = {"source_id": points.feature[run.rows]}
            columns.update({field: column for field, column in zip(soundings.channels, (values / factors).T) if field})
            table = Table.of_points(x[run.rows], y[run.rows], frame.crs, columns)
            outputs.table(name, table, Look(None, model_outputs.EXTRA_POINTS, visible=False), progress.part(1, 1))
