"""What the six potential-field inversions do; they differ in their quantity and in how the survey is read."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, ClassVar

import numpy as np

from ....ui.styles import features as styles
from ...core.bodies import Bodies
from ...core.model import DENSITY, Quantity
from ...core.potential.result import Result
from ...core.potential.settings import Settings
from ...core.potential.trust import Trust
from ...core.progress import Progress
from ...core.slices import known_window
from ...geodata.cluster import Workplace
from ...geodata.model_file import MapModel
from ...geodata.outlines import inducing_field_of
from ...geodata.potential_run import GRAVITY_UNITS, Job, run_inversion
from ...geodata.raster import Placement, Raster
from ...geodata.report.inversion import write_potential_report
from ...geodata.slice_rasters import Scale, SliceIndex, View
from ...geodata.surveys import MapSurvey, read_grid_survey
from ...geodata.table import Table
from ...geodata.vectors import arrows, vector_views
from .. import model_outputs
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import INVERSION, Algorithm
from ..framework.features import chosen_fields, read_shapes
from ..framework.inputs import Inputs
from ..framework.loading import Look
from ..framework.outputs import Outputs
from ..model_outputs import ModelWriter
from . import parameters

_DEFAULT_TRUST_RUNS = 12

DEFAULTS_HELP = """
    Mesh, noise and outline threshold come from the data unless you give them, and the log says what was chosen. Many
    models fit the same data: bounds, constraints and the trust reruns help to tell them apart. To step through the
    slices and draw sections, open Plugins > GeoInvert > Model viewer."""


class PotentialInversion(Algorithm):
    toolbox_group = INVERSION
    quantity: ClassVar[Quantity]
    is_grid: ClassVar[bool]

    def declare(self) -> list[Any]:
        quantity, is_grid = self.quantity, self.is_grid
        return [
            *parameters.survey(quantity, is_grid),
            *parameters.model(quantity, is_grid),
            *p.advanced(*parameters.geology(quantity), *parameters.tuning(quantity, is_grid)),
            *model_outputs.standard_outputs(),
            *parameters.fit(is_grid),
            p.report_output("Settings, data fit, slices and the table of bodies, as one HTML file."),
            *(parameters.vectors() if quantity.components > 1 else ()),
            *model_outputs.more_outputs(),
            *parameters.trust(),
            *shared.fit_outputs(),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> dict[str, Any]:
        job = self._job(inputs, outputs, progress.part(0, 0.01))
        features = None
        if self.is_grid:
            survey = read_grid_survey(
                inputs.raster(), inputs["EXTENT"], progress, inputs["CELL_SIZE"], inputs["SENSOR_ELEVATION"]
            )
        else:
            survey, points = shared.read_line_survey(inputs, progress.part(0.01, 0.06))
            features = points.feature[survey.origin]
        located, result = run_inversion(survey, job, progress.part(0.06, 0.88))

        writer = ModelWriter(located, outputs)
        bodies = writer.find_bodies(job.settings.threshold, progress)
        index = writer.write_standard(bodies, result.trust, progress.part(0.88, 0.92))
        if self.quantity.components > 1:
            _write_vectors(writer, bodies, index, progress.part(0.92, 0.94))
        if result.trust:
            _write_trust(writer, result.trust, progress.part(0.94, 0.95))
        _write_fit(outputs, survey, features, result, job.data_unit, progress.part(0.95, 0.98))
        if "REPORT" in outputs:
            write_potential_report(
                outputs.path("REPORT"), self.account(inputs), located, result, bodies, index, progress
            )
        return shared.fit_results(result)

    def _job(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> Job:
        given = {field.name: inputs.get(field.name.upper()) for field in dataclasses.fields(Settings)}
        if not given["trust_runs"] and ("DOI" in outputs or "FREQUENCY" in outputs):
            given["trust_runs"] = _DEFAULT_TRUST_RUNS
        constraints = None
        if inputs["CONSTRAINTS"] is not None:
            names = (f"CONSTRAINT_{name}_FIELD" for name in ("VALUE", "LOWER", "UPPER", "TOP", "BOTTOM"))
            constraints = read_shapes(inputs["CONSTRAINTS"], chosen_fields(inputs, *names), progress)
        return Job(
            self.quantity,
            Settings(**{name: value for name, value in given.items() if value is not None}),
            list(GRAVITY_UNITS)[inputs["UNITS"]] if self.quantity == DENSITY else "nT",
            shared.field_choice(inputs),
            inputs["DEM"],
            inputs["REFERENCE_MODEL"],
            inputs["START_MODEL"],
            constraints,
            Workplace(inputs["SCHEDULER"], inputs["WORK_FOLDER"]),
        )


def _write_fit(
    outputs: Outputs, survey: MapSurvey, features: np.ndarray | None, result: Result, unit: str, progress: Progress
) -> None:
    readings = survey.survey
    columns = {
        "observed": readings.values,
        "predicted": result.predicted,
        "residual": readings.values - result.predicted,
    }
    for number, (name, signed) in enumerate((("predicted", False), ("residual", True))):
        if name.upper() not in outputs:
            continue
        if features is None:
            model_outputs.write_map(outputs, name.upper(), survey.as_raster(columns[name]), unit, signed, visible=False)
            continue
        labels = {"source_id": features, **({} if readings.line is None else {"line": readings.line})}
        x, y = survey.frame.to_map(readings.easting, readings.northing)
        style = functools.partial(styles.style_readings, field=name, scale=Scale.of_data(columns[name], signed))
        table = Table.of_points(x, y, survey.frame.crs, {**labels, **columns})
        outputs.table(
            name.upper(),
            table,
            Look(style, model_outputs.EXTRA_POINTS, visible=False),
            progress.part(number / 2, (number + 1) / 2),
        )


def _write_vectors(writer: ModelWriter, bodies: Bodies, index: SliceIndex, progress: Progress) -> None:
    located, threshold, peak = writer.located, bodies.threshold.high, index.scale.high
    field = inducing_field_of(located.model)
    assert field is not None
    for name, view in vector_views(located.frame, field, threshold, peak).items():
        if f"{name}_SLICES" in writer.outputs:
            writer.write_extra(f"{name}_SLICES", progress.part(0, 0.5), view)
    if "ARROWS" in writer.outputs:
        look = writer.look_in_slice(functools.partial(styles.style_arrows, peak=peak), model_outputs.ARROWS)
        writer.outputs.table("ARROWS", arrows(located, writer.slices, threshold, progress), look, progress.part(0.5, 1))


def _write_trust(writer: ModelWriter, trust: Trust, progress: Progress) -> None:
    model, frame = writer.located.model, writer.located.frame
    if "FREQUENCY" in writer.outputs:
        view = View(trust.frequency.quantity.title, scale=Scale("sequential", 0, 1))
        writer.write_extra("FREQUENCY", progress, view, of=MapModel(trust.frequency, frame))
    if "DOI" in writer.outputs:
        window = known_window(model)
        raster = Raster(
            trust.investigation_depth[window][::-1], Placement.of_mesh(model.mesh.window(*window), frame), frame.crs
        )
        model_outputs.write_map(writer.outputs, "DOI", raster, "m", visible=False)
