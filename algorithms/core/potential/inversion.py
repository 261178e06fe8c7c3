"""From a survey to a model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..grid import Grid
from ..numbers import plain
from ..operators import predict
from ..prism import Kernel
from ..progress import SILENT, Progress
from ..survey import Survey
from .geology import Geology
from .methods import solve
from .plan import Plan, make_plan
from .problem import Problem
from .readings import Readings, fit_regional
from .result import Result, assemble_result
from .settings import Method, Settings
from .trust import assess_trust


def invert(
    survey: Survey,
    kernel: Kernel,
    settings: Settings | None = None,
    dem: Grid | None = None,
    geology: Geology | None = None,
    progress: Progress = SILENT,
) -> Result:
    """Invert in one piece, in memory."""
    plan = make_plan(survey, kernel, settings or Settings(), dem, geology or Geology(), progress)
    share = 1 / (1 + plan.settings.trust_runs)
    main = progress.part(0, share)
    fitted = continued_upward(plan, main.part(0, 0.03))
    problem = Problem(fitted, main)
    main.update(0.05)
    solution = solve(problem, main.part(0.05, 0.95))
    if fitted is plan:
        predicted = problem.predict_readings(solution.values, main.part(0.95, 1))
    else:
        predicted = predict(plan.mesh, kernel, solution.values, plan.readings.sensors, main.part(0.95, 1))
    result = assemble_result(plan, solution, predicted, survey.line, progress)
    if plan.settings.trust_runs:
        result.trust = assess_trust(problem, result.model, progress.part(share, 1))
    return result


def continued_upward(plan: Plan, progress: Progress) -> Plan:
    """The plan with its readings as they would be CONTINUATION higher, by way of equivalent sources on its mesh."""
    rise, readings = plan.settings.continuation, plan.readings
    if not rise:
        return plan
    plain_fit = replace(plan.settings, method=Method.MINIMUM_DISTANCE, upper=None, max_iterations=None)
    problem = Problem(replace(plan, settings=plain_fit, geology=Geology()), progress.quiet())
    sources = solve(problem, progress.quiet()).values
    below = problem.predict_readings(sources, progress)
    sensors = readings.sensors + np.array([[0], [0], [rise]])
    above = predict(plan.mesh, plan.kernel, sources, sensors, progress)
    regional = fit_regional(readings.sensors, readings.values - below, readings.deviations, plan.settings.regional)
    # The noise is taken to fade as the anomaly does, so that the same share of it is fitted.
    fading = float(np.std(above) / np.std(below)) if below.any() else 1.0
    progress.note(f"The data are continued up by {plain(rise)} m, which leaves {fading:.0%} of their spread.")
    return replace(
        plan,
        readings=Readings(sensors, above + regional, readings.deviations * fading),
        sensor_level=plan.sensor_level + rise,
    )
