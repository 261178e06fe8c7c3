"""Parameters that several algorithms have, so that they read the same everywhere."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber

from ..core.progress import Progress
from ..geodata.igrf import FieldChoice
from ..geodata.surveys import MapSurvey, point_survey
from .framework import parameters as p
from .framework.features import chosen_fields, read_points
from .framework.inputs import Inputs
from .framework.parameters import Parameter


def grid_input(label: str) -> list[Parameter]:
    return [p.raster("INPUT", label, "A raster in any CRS. Empty pixels and dummy values are left out."), p.band()]


def line_input(unit: str) -> list[Parameter]:
    return [
        p.features(
            "INPUT",
            "Readings",
            "Points, multipoints, or lines with the readings as M, in any CRS.",
            [p.POINTS, p.LINES],
        ),
        p.field("VALUE_FIELD", "Reading field", f"The readings, in {unit}. Empty: the geometries' M values."),
        line_field(),
    ]


def line_field() -> Parameter:
    return p.field("LINE_FIELD", "Line field", "The name or number of the line that each reading is on.")


def drawn_lines(help_text: str) -> list[Parameter]:
    return [
        p.features("LINES", "Lines", help_text, [p.LINES]),
        p.field("LINE_FIELD", "Line name field", "Names each line in the results. Empty: they are numbered.", "LINES"),
    ]


def elevation_field() -> Parameter:
    return p.field(
        "ELEVATION_FIELD", "Sensor elevation field (m)", "Above the datum, in metres. Empty: the geometries' Z, if any."
    )


def height_field() -> Parameter:
    return p.field(
        "HEIGHT_FIELD",
        "Sensor height field (m)",
        "Above the ground, in metres, as a radar or laser altimeter gives it.",
    )


def height(when_empty: str = "on the ground.") -> Parameter:
    return p.number(
        "HEIGHT",
        "Sensor height (m)",
        f"Constant height above the ground, in metres. Empty: {when_empty}",
    )


def dem(help_text: str = "Ground elevation in metres, in any CRS.") -> Parameter:
    return p.raster("DEM", "Terrain (DEM)", help_text, optional=True)


def inducing_field(with_intensity: bool = True) -> list[Parameter]:
    parameters = [
        p.date("DATE", "Survey date", "Whatever is left empty of the inducing field comes from IGRF-14 on this date."),
        p.number("INTENSITY", "Field intensity (nT)", "Of the inducing field, in nT. Empty: from the survey date."),
        p.number("INCLINATION", "Field inclination (°)", "In degrees, positive down. Empty: from the survey date."),
        p.number(
            "DECLINATION", "Field declination (°)", "In degrees clockwise from true north. Empty: from the survey date."
        ),
    ]
    return [parameter for parameter in parameters if with_intensity or parameter.name() != "INTENSITY"]


def field_choice(inputs: Inputs) -> FieldChoice:
    return FieldChoice(*(inputs.get(name) for name in ("INTENSITY", "INCLINATION", "DECLINATION", "DATE")))


def noise(unit: str, when_empty: str) -> list[Parameter]:
    return [
        p.number("NOISE", f"Noise ({unit})", f"Standard deviation of a reading, in {unit}. {when_empty}"),
        p.number(
            "NOISE_PERCENT",
            "Noise (%)",
            "Standard deviation in percent of the anomaly, added to the above in quadrature.",
        ),
    ]


def threshold(
    unit: str, more: str = "Bodies of both signs are outlined; a negative value outlines only what is under it."
) -> Parameter:
    return p.number(
        "THRESHOLD",
        f"Outline threshold ({unit})",
        f"The value at a body's edge, in {unit}. {more} Empty: from the model.",
    )


def cluster() -> list[Parameter]:
    return [
        p.text(
            "SCHEDULER",
            "Dask scheduler",
            "An address such as tcp://host:8786, to run the tiles on a cluster. For trusted networks only. Empty: "
            "here.",
        ),
        p.folder(
            "WORK_FOLDER",
            "Folder for finished tiles",
            "An interrupted run resumes from these. Empty: the temporary folder.",
        ),
    ]


def fit_outputs() -> list[Any]:
    return [
        QgsProcessingOutputNumber("CHI2", "χ² per datum"),
        QgsProcessingOutputNumber("RMS", "Residual RMS"),
        QgsProcessingOutputNumber("ITERATIONS", "Iterations"),
        QgsProcessingOutputBoolean("CONVERGED", "Target misfit reached"),
    ]


def fit_results(outcome: Any) -> dict[str, Any]:
    return {
        "CHI2": float(outcome.chi2),
        "RMS": float(outcome.rms),
        "ITERATIONS": len(outcome.history),
        "CONVERGED": bool(outcome.converged),
    }


def read_line_survey(inputs: Inputs, progress: Progress) -> tuple[MapSurvey, Any]:
    """The survey that `line_input` and its companions describe, and the layer's rows."""
    fields = chosen_fields(inputs, "VALUE_FIELD", "ELEVATION_FIELD", "HEIGHT_FIELD", "NOISE_FIELD")
    points = read_points(inputs["INPUT"], fields, inputs.get("LINE_FIELD"), progress)
    return point_survey(points, inputs.get("EXTENT"), progress), points
