"""From soundings as they were delivered to a problem that can be solved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.coverage import measure_spacing
from ..data.lines import is_in_walking_order, lines_from_order
from ..data.scatter import estimate_scatter
from ..errors import InputError
from ..machine import available_memory
from ..numbers import format_number, round_length, significant
from ..progress import Progress
from .channels import suspect_channels
from .occam import EmProblem
from .response import LOWEST_HEIGHT, layered_response
from .soundings import EmSettings, Soundings

_HALF_SPACES = np.geomspace(0.1, 10_000, 21)
# The last layer is this many times as thick as the first.
_THICKENING = 6
# The range of estimated noise: as a share of a value, and in ppm.
_SHARES, _FLOORS = (0.03, 0.1), (1, 20)
_SKIN_DEPTH = 503.0  # m, at 1 Ω·m and 1 Hz


def prepare(soundings: Soundings, settings: EmSettings, progress: Progress) -> tuple[EmProblem, np.ndarray]:
    """The problem, and which of the soundings are in it."""
    used = _usable(soundings, settings, progress)
    soundings = soundings.select(used)
    if settings.tile_size is None:
        require_memory(soundings, settings)
    spacing = measure_spacing(soundings.positions)
    repeated = len(soundings) - len(np.unique(soundings.easting + 1j * soundings.northing))
    if repeated:
        progress.note(f"{repeated:,} soundings repeat another's position; they are kept, and tied to it.")
    weights = _weights(soundings, settings, progress)
    start = best_half_spaces(soundings, weights, progress)

    depth = settings.depth
    if depth is None:
        skin_depth = _SKIN_DEPTH * np.sqrt(np.median(start) / min(coil.frequency for coil in soundings.coils))
        depth = round_length(float(np.clip(0.7 * skin_depth, 50, 150)))
    boundaries = _layer_boundaries(depth, settings.layers)
    progress.note(
        f"{len(soundings):,} soundings, {format_number(spacing.along, 3)} m apart; {settings.layers} layers from "
        f"{format_number(boundaries[1])} m thick, to a depth of {format_number(depth)} m; resistivity from "
        f"{format_number(settings.bounds[0])} to {format_number(settings.bounds[1])} Ω·m."
    )
    line = _line_numbers(soundings, progress)
    problem = EmProblem(
        soundings, weights, line, spacing, np.diff(boundaries)[:-1], start, replace(settings, depth=depth)
    )

    suspects = suspect_channels(problem, progress)
    if suspects:
        weights[:, suspects] = 0
        problem = replace(problem, start=best_half_spaces(soundings, weights, progress))
    negative = (soundings.data < 0) & (weights > 0)
    if negative.any():
        impossible = soundings.data * weights < -2
        weights[impossible] = 0
        progress.note(
            f"{negative.sum():,} values are negative: {impossible.sum():,} by more than noise explains are left out, "
            "the rest kept."
        )
    if not weights.any():
        raise InputError(
            "No channel in COILS can be used: check their fields and factors (data are positive over a conductor)."
        )
    return problem, used


def require_memory(soundings: Soundings, settings: EmSettings) -> None:
    unknowns = settings.layers + 1
    needed = 4.0 * len(soundings) * unknowns * (unknowns + soundings.data.shape[1] + 50)
    if needed > available_memory():
        raise InputError(
            f"This run needs about {format_number(needed / 1e9, 2)} GB of memory and "
            f"{format_number(available_memory() / 1e9, 2)} GB is free: use a smaller TILE_SIZE or EXTENT, or fewer "
            "LAYERS."
        )


def _usable(soundings: Soundings, settings: EmSettings, progress: Progress) -> np.ndarray:
    lowest = LOWEST_HEIGHT * max(coil.separation for coil in soundings.coils)
    high, low = soundings.height > settings.max_height, soundings.height < lowest
    if high.mean() > 0.5:
        raise InputError(
            f"HEIGHT_FIELD is typically {format_number(np.median(soundings.height))} m, which looks like an "
            "elevation: give the bird's height above the ground, or raise MAX_HEIGHT."
        )
    empty = np.isnan(soundings.data).all(axis=1) & ~high & ~low
    reasons = {
        f"flown above {format_number(settings.max_height)} m": high,
        f"lower than {format_number(lowest, 2)} m": low,
        "without data": empty,
    }
    for reason, left_out in reasons.items():
        if left_out.any():
            progress.note(f"{left_out.sum():,} soundings {reason} are left out.")
    used = ~(high | low | empty)
    if used.sum() < 2:
        raise InputError(
            f"INPUT has under 2 soundings with data and a height over {format_number(lowest, 2)} m: check "
            "HEIGHT_FIELD and COILS."
        )
    missing = np.isnan(soundings.data[used]).sum()
    if missing:
        progress.note(f"{missing:,} missing values are left out; the rest of their soundings is used.")
    return used


def _weights(soundings: Soundings, settings: EmSettings, progress: Progress) -> np.ndarray:
    size = np.abs(np.nan_to_num(soundings.data))
    floor, share = settings.noise, (settings.noise_percent or 0) / 100
    if floor is None and settings.noise_percent is None:
        estimates = []
        for channel in soundings.data.T:
            progress.check()
            held = np.flatnonzero(np.isfinite(channel))[:20_000]
            if len(held):
                versions = (channel[held], np.arcsinh(channel[held]))  # absolute, and like a logarithm
                estimates.append([estimate_scatter(soundings.positions[held], values) for values in versions])
        scatters, shares = np.array(estimates).T
        scatter, scatter_share = float(scatters.min()), float(np.percentile(shares, 25))
        floor, share = significant(np.clip(scatter, *_FLOORS), 2), significant(np.clip(scatter_share, *_SHARES), 2)
        progress.note(
            f"Noise estimated from neighbouring soundings as {format_number(100 * share)} % and {format_number(floor)} "
            f"ppm. They scatter by {format_number(100 * scatter_share, 2)} % and {format_number(scatter, 2)} ppm, and "
            f"the estimate is kept within {100 * _SHARES[0]:g} to {100 * _SHARES[1]:g} % and {_FLOORS[0]} to "
            f"{_FLOORS[1]} ppm."
        )
    elif not floor:
        floor = significant(max(share * float(np.percentile(size[size > 0] if size.any() else 1, 2)), 1e-3) / 2, 2)
        progress.note(f"NOISE is empty, so values near zero get a floor of {format_number(floor)} ppm.")
    return np.isfinite(soundings.data) / np.hypot(floor or 0, share * size)


def best_half_spaces(soundings: Soundings, weights: np.ndarray, progress: Progress) -> np.ndarray:
    """The uniform resistivity (Ω·m) that best fits each sounding, from a table over resistivity and height."""
    heights = np.geomspace(soundings.height.min(), soundings.height.max() * 1.001, 60)
    nearest = np.interp(soundings.height, heights, np.arange(len(heights))).round().astype(int)
    data, misfits = np.nan_to_num(soundings.data), []
    for resistivity in _HALF_SPACES:
        table = layered_response(
            soundings.coils, np.zeros(0), np.full((len(heights), 1), resistivity), heights, progress=progress
        )
        misfits.append(np.log1p(((data - table.data[nearest]) * weights) ** 2).sum(axis=1))
    best = np.log(_HALF_SPACES[np.argmin(misfits, axis=0)])
    # Halfway to the survey's median, so that one bad sounding cannot start far out.
    return np.exp((best + np.median(best)) / 2)


def _layer_boundaries(depth: float, layers: int) -> np.ndarray:
    thicknesses = np.geomspace(1, _THICKENING, layers)
    boundaries = np.cumsum([0, *thicknesses]) / thicknesses.sum() * depth
    rounded = boundaries.round(1 - int(np.floor(np.log10(boundaries[1] * 1.5))))
    return np.append(rounded[:-1], depth)


def _line_numbers(soundings: Soundings, progress: Progress) -> np.ndarray:
    if soundings.line is not None:
        return np.unique(soundings.line, return_inverse=True)[1]
    if not is_in_walking_order(soundings.positions):
        progress.note(
            "LINE_FIELD is empty and the soundings are not in flight order, so nearest neighbours count as a line."
        )
        return np.zeros(len(soundings), int)
    line = lines_from_order(soundings.positions) - 1
    progress.note(f"LINE_FIELD is empty, so {line.max() + 1:,} lines were found from the order of the soundings.")
    return line
