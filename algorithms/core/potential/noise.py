"""The standard deviation of each reading, given or estimated, and readings that are spikes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import spatial

from ..errors import InputError
from ..numbers import plain, rms, robust_deviation
from ..progress import Progress
from ..scatter import estimate_scatter
from ..survey import Survey
from .settings import Method, Settings

# Gridding and filtering hide the real errors, and no mesh matches geology exactly: this share of the anomaly, and
# of its spread, is never asked to fit. The published schemes treat the data as equalities, and get a tenth of it.
_MODELLING_ERROR = 0.015
_SPIKE_DEVIATIONS = 6


def standard_deviations(
    survey: Survey, anomaly: np.ndarray, settings: Settings, unit: str, progress: Progress
) -> tuple[np.ndarray, bool]:
    """One for each reading, and whether they are estimates. `anomaly` is the data less any regional."""
    if survey.noise is None and settings.noise is None and settings.noise_percent is None:
        share = _MODELLING_ERROR / (10 if settings.method is Method.PUBLISHED else 1)
        scatter = estimate_scatter(survey.positions, survey.values)
        floor = max(scatter, share * float(np.std(anomaly.clip(*np.percentile(anomaly, [0.5, 99.5])))))
        floor = floor or share * rms(anomaly)
        progress.note(
            f"Noise estimated as {plain(floor, 3)} {unit} and {plain(100 * share)} % of the anomaly; "
            f"neighbouring readings scatter by {plain(scatter, 3)} {unit}."
        )
        return np.hypot(floor, share * (anomaly - np.median(anomaly))), True

    share = (settings.noise_percent or 0) / 100
    absolute = np.hypot(0 if survey.noise is None else survey.noise, settings.noise or 0)
    if survey.noise is None and not settings.noise:
        absolute = share * 0.1 * rms(anomaly)
        progress.note(f"NOISE is empty, so readings near zero get a floor of {plain(float(absolute), 3)} {unit}.")
    deviations = np.hypot(absolute, share * anomaly)
    if not (deviations > 0).all() or (survey.noise is not None and (survey.noise < 0).any()):
        raise InputError("NOISE_FIELD has values of zero or less: correct them, or give NOISE as a floor for zeros.")
    return deviations, False


def find_spikes(positions: np.ndarray, values: np.ndarray, deviations: np.ndarray, progress: Progress) -> np.ndarray:
    """Readings far from the median of their neighbours, by the noise and by the neighbours' own variation."""
    spikes = np.zeros(len(values), bool)
    if len(values) < 20:
        return spikes
    for chunk, nearest in _neighbours(positions, 8, progress):
        around = values[nearest]
        # A spike's own size must not excuse it, as it would where noise is a share of the reading.
        scale = np.maximum(np.median(deviations[nearest], axis=1), robust_deviation(around, axis=1))
        spikes[chunk] = np.abs(values[chunk] - np.median(around, axis=1)) > _SPIKE_DEVIATIONS * scale
    return spikes


def _neighbours(positions: np.ndarray, count: int, progress: Progress) -> Iterator[tuple[slice, np.ndarray]]:
    tree = spatial.cKDTree(positions, balanced_tree=False, compact_nodes=False)
    for start in range(0, len(positions), 50_000):
        progress.check()
        chunk = slice(start, start + 50_000)
        yield chunk, tree.query(positions[chunk], count + 1, workers=-1)[1][:, 1:]
