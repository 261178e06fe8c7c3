"""Draws sections and vertical profiles, for the viewer and for files."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.analysis.sections import Section
from ...core.analysis.slices import Slice
from ...core.domain.model import Model
from ..results.slice_rasters import Scale
from .figures import colouring, literal

# Inches, so that labels fit whatever the figure's size.
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.8, 1.15, 0.3, 0.5


def _box(figure: Any, low: float, high: float) -> tuple[float, float, float, float]:
    """Axes over this share of the height between the margins."""
    width, height = figure.get_size_inches()
    inner = max(height - _TOP - _BOTTOM, 0.2)
    return (
        _LEFT / width,
        (_BOTTOM + low * inner) / height,
        max(width - _LEFT - _RIGHT, 0.2) / width,
        (high - low) * inner / height,
    )


def draw_section(
    figure: Any, model: Model, section: Section, scale: Scale, title: str = "", shown: Slice | None = None
) -> None:
    """`shown` is the slice on the map, which is marked."""
    has_data = len(section.reading_distance) > 0
    box = _box(figure, 0, 0.64 if has_data else 1)
    panel = figure.add_axes(box, facecolor="0.92")
    start, end, bottom, top = section.extent
    image = panel.imshow(
        section.values, extent=section.extent, aspect="auto", interpolation="nearest", **colouring(scale)
    )
    sky = top + 0.05 * (top - bottom)
    panel.fill_between(section.distance, section.ground, sky, color="white", linewidth=0)
    panel.plot(section.distance, section.ground, color="#6b4f2a", linewidth=1.3)
    if shown is not None:
        panel.plot(
            section.distance, np.mean(shown.elevations(section.ground), axis=0), "--", color="#e6007e", linewidth=1
        )
    width, height = figure.get_size_inches()
    stretch = (box[3] * height / (sky - bottom)) / (box[2] * width / end)
    panel.set(
        xlim=(start, end),
        ylim=(bottom, sky),
        ylabel="Elevation (m)",
        xlabel=f"Distance along the line (m); vertical scale × {stretch:.2g}",
    )
    bar = figure.add_axes((box[0] + box[2] + 0.12 / width, box[1], 0.14 / width, box[3]))
    figure.colorbar(image, bar, label=model.quantity.title if box[3] * height > 2 else model.quantity.unit)
    if has_data:
        panel = figure.add_axes(
            _box(figure, 0.68, 1), xlim=(start, end), ylabel=model.settings.get("data_unit", model.quantity.data_unit)
        )
        _draw_readings(panel, section)
    panel.set_title(literal(title), fontsize=9)
    _tidy(figure)


def _draw_readings(panel: Any, section: Section) -> None:
    observed, predicted = (values.reshape(len(values), -1) for values in (section.observed, section.predicted))
    is_single = observed.shape[1] == 1
    for channel in range(observed.shape[1]):
        colours = ("0.25", "C3") if is_single else (f"C{channel // 2}",) * 2
        labels = ("observed", "predicted") if channel == 0 else (None, None)
        panel.plot(section.reading_distance, observed[:, channel], ".", markersize=3, color=colours[0], label=labels[0])
        panel.plot(section.reading_distance, predicted[:, channel], linewidth=1, color=colours[1], label=labels[1])
    panel.tick_params(labelbottom=False)
    panel.locator_params("y", nbins=4)
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)


def draw_profile(figure: Any, model: Model, depths: np.ndarray, values: np.ndarray, title: str) -> None:
    panel = figure.add_axes(_box(figure, 0, 1))
    panel.plot(np.repeat(values, 2), np.repeat(depths, 2)[1:-1])
    panel.set(ylim=(depths[-1], 0), ylabel="Depth below the ground (m)", xlabel=model.quantity.title)
    if model.quantity.logarithmic and np.isfinite(values).any():
        panel.set_xscale("log")
    panel.set_title(literal(title), fontsize=9)
    panel.grid(alpha=0.3)
    _tidy(figure)


def _tidy(figure: Any) -> None:
    for panel in figure.axes:
        panel.tick_params(labelsize=8)
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set_fontsize(9)
