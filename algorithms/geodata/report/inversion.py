"""The report of an inversion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.bodies import Bodies
from ...core.numbers import plain
from ...core.potential.result import Result
from ...core.progress import Event, Progress
from ..model_file import MapModel
from ..outlines import body_columns
from ..slice_rasters import SliceIndex, index_of
from .figures import convergence_plot, data_maps, slice_maps
from .page import Page


@dataclass(frozen=True)
class Account:
    """A run as its user knows it: a title, the parameters given, and the log."""

    title: str
    given: Mapping[str, Any]
    log: Sequence[Event]


def open_report(account: Account, outcome: Any, unit: str, bodies: Bodies, progress: Progress) -> Page:
    """A page with the warnings and headline figures of any inversion's `outcome`."""
    page = Page(account.title, progress)
    page.warnings(account.log)
    page.facts(
        {
            "Target misfit reached": outcome.converged,
            "χ² per datum": plain(outcome.chi2, 3),
            "Residual RMS": f"{plain(outcome.rms, 3)} {unit}",
            "Iterations": len(outcome.history),
            "Bodies": len(bodies),
        }
    )
    return page


def add_model(page: Page, located: MapModel, index: SliceIndex, bodies: Bodies, columns: dict[str, np.ndarray]) -> None:
    unit = located.model.quantity.unit
    page.heading("Depth slices")
    page.paragraph(f"Depths are below the ground; coordinates are in {located.frame.name}. Grey is unknown.")
    page.figure(slice_maps(located, index, bodies), "Depth slices with the outlines of the bodies")
    page.heading("Bodies")
    page.paragraph(f"Outlined {bodies.threshold.describe(unit)}, strongest first.")
    units = {"value": unit, "depth": "m", "volume": "m³", "mass": "kg", "moment": "A·m²"}
    units.update(dict.fromkeys(("inclination", "declination", "angle"), "°"))
    if len(bodies):
        page.table(columns, {name: units.get(name.partition("_")[0], "") for name in columns})


def close_report(page: Page, account: Account, history: Sequence[float], path: str | Path) -> None:
    page.heading("Convergence")
    page.figure(convergence_plot(history), "Misfit at each iteration")
    page.settings(account.given, account.log)
    page.write(path)


def write_potential_report(
    path: str | Path,
    account: Account,
    located: MapModel,
    result: Result,
    bodies: Bodies,
    index: SliceIndex,
    progress: Progress,
) -> None:
    unit, fit = located.model.settings["data_unit"], located.model.fit
    assert fit is not None
    page = open_report(account, result, unit, bodies, progress)
    page.heading("Data fit")
    page.paragraph("Where the model explains the data, the residual looks like noise. Predicted includes any regional.")
    page.figure(data_maps(located, fit.observed, fit.predicted, unit), "Observed, predicted and residual maps")
    add_model(page, located, index, bodies, body_columns(located, bodies, result.trust))
    if result.trust:
        page.heading("Trust")
        page.paragraph(
            "The share of reruns, with other weightings, reference models and noise, in which each cell was inside a "
            "body. The ranges above come from the same reruns: they show what these choices change, not all that is "
            "possible."
        )
        frequency = MapModel(result.trust.frequency, located.frame)
        page.figure(slice_maps(frequency, index_of(frequency.model), None), "How often each cell is inside a body")
    close_report(page, account, result.history, path)
