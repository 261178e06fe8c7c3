"""What the two depth estimators share; they differ in where the profiles come from."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ....ui.styles.features import style_sources
from ...core.numbers import require_not_negative
from ...core.potential.terrain import checked_heights
from ...core.progress import Progress
from ...core.sources.estimation import GRAVITY_TYPES, MAGNETIC_TYPES, SourceSettings
from ...core.survey import Survey
from ...geodata.frame import Frame
from ...geodata.igrf import FieldChoice
from ...geodata.report.sources import write_source_report
from ...geodata.source_run import find_sources, source_table
from .. import shared_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import SOURCES, Algorithm
from ..framework.inputs import Inputs
from ..framework.loading import Look
from ..framework.outputs import Outputs

METHOD_HELP = """
    Each anomaly gets a point with its depth, the depth's error, and a shape factor that tells a contact (0.5) from a
    dyke (1) and a horizontal cylinder (1.5); for gravity, a vertical cylinder, a horizontal one and a sphere. Given
    the inducing field, dykes also get their dip and susceptibility × thickness, assuming no remanence.

    The sources must be long across the line and apart from each other. Estimates that interfere or fit poorly are
    named in the flag field: treat those as hints."""


class SourceEstimator(Algorithm):
    toolbox_group = SOURCES
    keywords = "depth dyke dike contact dip analytic signal profile euler"

    def profile_parameters(self) -> list[Any]:
        raise NotImplementedError

    def read_profiles(self, inputs: Inputs, progress: Progress) -> tuple[Survey, Frame, float | None]:
        """The readings, their frame, and their noise where the profiles themselves cannot show it."""
        raise NotImplementedError

    def declare(self) -> list[Any]:
        return [
            *self.profile_parameters(),
            shared.height(),
            p.choice("DATA_TYPE", "Data", "Total-field anomaly in nT, or gravity in mGal.", ["Magnetic", "Gravity"]),
            *shared.inducing_field(),
            p.number(
                "STRIKE",
                "Strike (°)",
                "Of the sources, in degrees clockwise from true north. Empty: square to the line.",
            ),
            p.number(
                "LEAST_AMPLITUDE",
                "Smallest anomaly",
                "From trough to peak, in nT or mGal. Empty: a twentieth of the data's spread.",
            ),
            *p.advanced(
                p.number(
                    "NOISE", "Noise", "Standard deviation of a reading, in nT or mGal. Empty: estimated for each line."
                ),
                p.choice(
                    "METHOD",
                    "Method",
                    "The published linear estimate is always in the linear_depth and linear_shape fields; a fit to the "
                    "readings is far steadier in noise.",
                    ["Refined by a fit to the readings", "As published"],
                ),
                p.switch(
                    "RATIONAL_FIT",
                    "Smooth by a rational fit",
                    "Fit the analytic signal before the linear estimate.",
                    True,
                ),
                p.switch(
                    "REDUCE_TO_POLE",
                    "Reduce to the pole first",
                    "Needs the field. On a profile it rescales the analytic signal and keeps its shape.",
                ),
            ),
            p.feature_output(
                "SOURCES",
                "Sources",
                "A point for each anomaly; depths are in metres below the ground.",
                p.POINTS,
                optional=False,
            ),
            p.report_output("The table of sources, with plots of profile, fit, analytic signal and plateau."),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        require_not_negative(HEIGHT=inputs["HEIGHT"], LEAST_AMPLITUDE=inputs["LEAST_AMPLITUDE"])
        survey, frame, noise = self.read_profiles(inputs, progress.part(0, 0.2))
        if survey.height is None and inputs["HEIGHT"] is None:
            progress.note("HEIGHT is empty, so depths count from the sensor.")
        heights = survey.height if survey.height is not None else np.full(len(survey), inputs["HEIGHT"] or 0.0)
        survey = replace(
            survey,
            height=checked_heights(heights, None, "HEIGHT" if survey.height is None else "HEIGHT_FIELD", progress),
        )
        is_magnetic, field = inputs["DATA_TYPE"] == 0, None
        if is_magnetic and (shared.field_choice(inputs) != FieldChoice() or inputs["REDUCE_TO_POLE"]):
            field = shared.field_choice(inputs).resolve(frame, survey.easting, survey.northing, progress)
        elif is_magnetic:
            progress.warn("Without DATE or the inducing field, dykes get no dip or susceptibility.")
        settings = SourceSettings(
            is_magnetic,
            field,
            None if inputs["STRIKE"] is None else frame.grid_azimuth(inputs["STRIKE"]),
            inputs["METHOD"] == 1,
            inputs["RATIONAL_FIT"],
            inputs["REDUCE_TO_POLE"],
            (noise or None) if inputs["NOISE"] is None else inputs["NOISE"],
        )
        found = find_sources(survey, settings, inputs["LEAST_AMPLITUDE"], progress.part(0.2, 0.9))
        table = source_table(found, frame, is_magnetic)
        kinds = list((MAGNETIC_TYPES if is_magnetic else GRAVITY_TYPES).values())
        outputs.table("SOURCES", table, Look(functools.partial(style_sources, kinds=kinds)), progress.part(0.9, 0.92))
        if "REPORT" in outputs:
            write_source_report(
                outputs.path("REPORT"),
                self.account(inputs),
                found,
                table,
                "nT" if is_magnetic else "mGal",
                progress.part(0.92, 1),
            )
