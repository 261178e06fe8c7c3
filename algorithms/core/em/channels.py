"""Finds channels whose sign or scale is plainly wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numbers import format_number
from ..progress import Progress
from .occam import EmProblem, solve_occam
from .soundings import TieScheme

_SAMPLE = 16
# A channel is blamed if the rest fit this many times better without it, and it is out by more than this factor.
_IMPROVEMENT, _PLAINLY_OUT = 3.0, 1.5
_TOLERATED_ERROR = 0.05


def suspect_channels(problem: EmProblem, progress: Progress) -> list[int]:
    """Their indices; each is named in a warning."""
    soundings = problem.soundings
    data, held = np.nan_to_num(soundings.data), problem.weights > 0
    clearly_negative = (data * problem.weights < -2).sum(axis=0) > 0.6 * np.maximum(held.sum(axis=0), 1)
    suspects = np.flatnonzero(clearly_negative).tolist()
    for channel in suspects:
        progress.warn(
            f"Channel {soundings.channel_name(channel)} is mostly negative, so it is left out: if its sign is "
            "reversed, set its factor in COILS to -1."
        )
    for channel in np.flatnonzero(~data.any(axis=0)).tolist():
        suspects.append(channel)
        if soundings.channels and not soundings.channels[channel]:
            continue  # Left out on purpose.
        progress.warn(
            f"Channel {soundings.channel_name(channel)} is empty or all zeros, so it is left out: check its field in "
            "COILS."
        )
    for channel, ratio in _wrongly_scaled(problem, suspects, progress).items():
        suspects.append(channel)
        progress.warn(
            f"Channel {soundings.channel_name(channel)} is about {format_number(ratio, 2)} times what the others "
            f"imply, so it is left out: check its row in COILS, where a factor of {format_number(1 / ratio, 2)} would "
            "correct its scale."
        )
    return suspects


def _wrongly_scaled(problem: EmProblem, left_out: list[int], progress: Progress) -> dict[int, float]:
    """A few soundings are inverted alone, without each coil pair in turn, and without all of one geometry."""
    coils = problem.soundings.coils
    sample = problem.select(np.unique(np.linspace(0, len(problem.start) - 1, _SAMPLE).astype(int)))
    data = np.nan_to_num(sample.soundings.data)
    weights = sample.weights / np.hypot(1, _TOLERATED_ERROR * data * sample.weights)
    weights[:, left_out] = 0
    layers = 10
    alone = replace(
        problem.settings,
        ties=TieScheme.EACH_ALONE,
        sharp=False,
        solve_height=True,
        max_iterations=6,
        lower=None,
        upper=None,
        layers=layers,
        vertical_weights=(1,),
        along_weights=(1,),
        across_weights=(1,),
    )
    sample = replace(sample, settings=alone, thicknesses=np.geomspace(1.5, 30, layers - 1))

    def fit_without(channels: list[int]) -> tuple[float, np.ndarray]:
        trial = replace(sample, weights=weights * ~np.isin(np.arange(data.shape[1]), channels))
        if (trial.weights.any(axis=0)).sum() < 4:
            return np.inf, data
        solution = solve_occam(trial, Progress(progress.quiet().callback, progress.start, progress.start))
        predicted = trial.respond(solution.resistivity, solution.height, False, progress).data
        return float(np.median(trial.misfits(predicted))), predicted

    baseline, _ = fit_without([])
    if not _IMPROVEMENT < baseline < np.inf:
        return {}
    groups = [[2 * index, 2 * index + 1] for index in range(len(coils))]
    for geometry in sorted({coil.geometry for coil in coils}):
        alike = [channel for coil, pair in zip(coils, groups) if coil.geometry == geometry for channel in pair]
        groups += [alike] * (2 < len(alike) <= len(coils))
    # Of groups that improve the fit alike, the first and smallest is blamed.
    fits = [(max(misfit, 1.1), group, predicted) for group in groups for misfit, predicted in [fit_without(group)]]
    misfit, group, predicted = min(fits, key=lambda fit: fit[0])
    if misfit * _IMPROVEMENT > baseline:
        return {}
    found = {}
    for channel in group:
        held = weights[:, channel] > 0
        ratio = float(np.median(data[held, channel] / predicted[held, channel])) if held.any() else 1.0
        significant = held.any() and np.median((np.abs(data - predicted) * weights)[held, channel]) > 3
        if significant and ratio > 0 and abs(np.log(ratio)) > np.log(_PLAINLY_OUT):
            found[channel] = ratio
    return found
