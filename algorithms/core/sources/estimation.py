"""From the readings of one line to an estimate for each anomaly on it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numbers import require_not_negative, require_positive
from ..physics.field import InducingField
from ..progress import Progress
from . import dyke
from .fitting import Fit, fit_source
from .linear import Plateau, find_plateau, solve_linear
from .picking import Pick, pick_anomalies
from .profile import Ladder, Profile, analytic_ladder, smoothed_ladder

MAGNETIC_TYPES = {0.5: "contact", 1.0: "dyke", 1.5: "cylinder"}
GRAVITY_TYPES = {0.5: "vertical cylinder", 1.0: "horizontal cylinder", 1.5: "sphere"}

_WINDOWS = (10.0, 3.0)  # depths to each side: the second where the first takes in more than the source
_MOST_SAMPLES = 400
_LEAST_OBLIQUITY = np.sin(np.radians(15))
# A neighbour interferes if its own curve, here, is this share of this one's peak.
_INTERFERENCE = 0.03
_POOR_FIT = 0.025  # of the anomaly's range
_SHAPE_TOLERANCE = 0.1
_UNCERTAIN = 0.3


@dataclass(frozen=True)
class SourceSettings:
    """`strike` is in degrees from grid north, None for square to the line. Without a `field` there are no dips."""

    is_magnetic: bool = True
    field: InducingField | None = None
    strike: float | None = None
    as_published: bool = False
    rational_fit: bool = True
    reduce_to_pole: bool = False
    noise: float | None = None
    least_amplitude: float = 0.0

    def __post_init__(self) -> None:
        require_positive(NOISE=self.noise)
        require_not_negative(LEAST_AMPLITUDE=self.least_amplitude)


@dataclass(frozen=True, eq=False)
class Source:
    """`measures` has lengths in metres, depths below the ground, azimuths from grid north. The rest is for plots.

    `x` is the distance (m) of the `values` from the source along the line; `signal` is the same with the curve solved,
    to which the linear estimate gives this `bell_width` (m).
    """

    position: np.ndarray
    kind: str
    flags: list[str]
    measures: dict[str, float]
    x: np.ndarray
    values: np.ndarray
    fitted: np.ndarray
    signal: np.ndarray
    bell_width: float
    plateau: Plateau


@dataclass(frozen=True)
class SourceOnLine:
    line: str
    source: Source


def estimate_sources(profile: Profile, settings: SourceSettings, progress: Progress) -> list[Source]:
    ladder = analytic_ladder(profile, _to_pole(profile, settings)) if settings.is_magnetic else smoothed_ladder(profile)
    picks = [
        pick
        for pick in pick_anomalies(ladder, (1,) if settings.is_magnetic else (1, -1))
        if np.ptp(profile.values[_window(profile, pick.centre, 3 * pick.width, (-np.inf, np.inf))])
        >= settings.least_amplitude
    ]
    centres, widths = np.array([(pick.centre, pick.width) for pick in picks]).reshape(-1, 2).T
    peaks = np.abs([ladder.curves[pick.rung, round(pick.centre / ladder.distance[1])] for pick in picks])
    peaks = peaks * (1 + ladder.heights[[pick.rung for pick in picks]] / widths) ** 2
    # Between two anomalies, the border lies where their curves would be equal.
    reach = widths * np.sqrt(peaks)
    borders = [
        0,
        *(centres[:-1] + np.diff(centres) * (reach[:-1] / (reach[:-1] + reach[1:])).clip(0.25, 0.75)),
        profile.distance[-1],
    ]

    sources = []
    for index, pick in enumerate(picks):
        progress.check()
        source = _estimate(profile, ladder, pick, (borders[index], borders[index + 1]), settings)
        if source is not None:
            others = np.delete(peaks / (1 + ((centres - pick.centre) / widths) ** 2), index)
            if others.sum() > _INTERFERENCE * peaks[index]:
                source.flags.insert(0, "interference")
            sources.append(source)
    return sources


def _azimuth(profile: Profile, start: float, stop: float) -> float:
    east, north = profile.position_at(stop) - profile.position_at(start)
    return float(np.degrees(np.arctan2(east, north)))


def _across_strike(heading: float, strike: float | None) -> tuple[float, float]:
    """The azimuth square to the strike that the line advances along, and how far it advances for each metre flown."""
    if strike is None:
        return heading, 1.0
    advance = float(np.cos(np.radians(strike + 90 - heading)))
    return (strike + 90 if advance >= 0 else strike - 90), abs(advance)


def _to_pole(profile: Profile, settings: SourceSettings) -> complex:
    if not settings.reduce_to_pole or settings.field is None:
        return 1
    azimuth, _ = _across_strike(_azimuth(profile, 0, profile.distance[-1]), settings.strike)
    in_section = dyke.field_in_section(settings.field, azimuth)
    return -(in_section**-2) if abs(in_section) > 0.05 else 1


def _window(profile: Profile, centre: float, half: float, limits: tuple[float, float]) -> slice:
    half = max(half, 7 * profile.step)
    first, last = np.searchsorted(
        profile.distance, [max(centre - half, limits[0] - 1e-9), min(centre + half, limits[1] + 1e-9)]
    )
    return slice(int(first), int(last), max(1, int(last - first) // _MOST_SAMPLES))


def _is_poor(fit: Fit, profile: Profile, share: float = _POOR_FIT) -> bool:
    return fit.rms > 1.5 * profile.noise and fit.rms > share * fit.size


def _estimate(
    profile: Profile, ladder: Ladder, pick: Pick, limits: tuple[float, float], settings: SourceSettings
) -> Source | None:
    """Depths are found in metres along the line, and scaled to the strike at the end."""
    is_magnetic, first = settings.is_magnetic, (pick.centre, pick.width, 1.0)
    for depths in _WINDOWS:
        window = _window(profile, first[0], depths * first[1], limits)
        x, values = profile.distance[window], profile.values[window]
        free = fit_source(x, values, first, is_magnetic, 3, profile.noise)
        if free is None or not _is_poor(free, profile, 0.002):
            break
    if free is None or free.size < 4 * profile.noise or free.depth_error > free.depth:
        return None

    if is_magnetic:
        plateau = find_plateau(
            ladder,
            replace(pick, width=float(np.clip(free.depth, pick.width / 2, 2 * pick.width))),
            limits,
            settings.rational_fit,
        )
        near = np.abs(ladder.distance - free.centre) <= np.abs(x - free.centre).max()
        signal = np.array([ladder.distance[near], ladder.curves[plateau.rung, near]])[:, :: window.step]
    else:
        signal = np.array([x, pick.sign * (values - free.background)])
        near = np.abs(x - free.centre) <= max(1.7 * free.depth, 3.01 * profile.step)
        depth, shape = solve_linear(x[near] - free.centre, signal[1, near], settings.rational_fit, is_raw=True)
        plateau = Plateau(np.zeros(1), np.array([depth]), np.array([shape]), 0, 0, free.centre)

    shape = plateau.shape if settings.as_published else free.shape
    if settings.as_published and not plateau.depth > 0:
        return None
    types = MAGNETIC_TYPES if is_magnetic else GRAVITY_TYPES
    ideal = min(types, key=lambda candidate: abs(candidate - shape))
    is_ideal = abs(shape - ideal) <= max(_SHAPE_TOLERANCE, 3 * free.shape_error)
    start = (plateau.centre, plateau.depth, ideal) if settings.as_published else (free.centre, free.depth, ideal)
    fixed = fit_source(x, values, start, is_magnetic, 0 if settings.as_published else 2, profile.noise) or free
    # Where the shape is one of the ideal ones, saying so halves the depth's error.
    best = fixed if is_ideal or settings.as_published else free
    depth_error = (
        float(np.hypot(free.depth_error, plateau.depth - free.depth)) if settings.as_published else best.depth_error
    )

    azimuth, scale = _across_strike(
        _azimuth(profile, best.centre - 2 * best.depth, best.centre + 2 * best.depth), settings.strike
    )
    height = float(np.interp(best.centre, profile.distance, profile.height))
    measures = {
        "depth": scale * best.depth - height,
        "depth_error": scale * depth_error,
        "shape_factor": shape,
        "shape_error": float(np.hypot(free.shape_error, shape - free.shape)),
        "continuation": scale * float(plateau.heights[plateau.chosen]),
        "linear_depth": scale * plateau.depth - height,
        "linear_shape": plateau.shape,
        "anomaly": best.size,
        "misfit": best.rms,
    }
    if is_magnetic and ideal == 1 and settings.field is not None:
        crossing = (
            dyke.strength_from_zero_crossing(x - fixed.centre, values - fixed.background, fixed.depth)
            if settings.as_published
            else None
        )
        measures.update(dyke.describe_dyke(scale * (crossing or fixed.strength), settings.field, azimuth))
        error = fixed.strength_error
        if settings.as_published:
            # Its depth and phase do not come from a fit, so their errors are judged against one, as the depth's is.
            fit = fit_source(x, values, (free.centre, free.depth, ideal), is_magnetic, 2, profile.noise) or free
            error = np.hypot(fit.strength_error, np.angle((crossing or fixed.strength) / fit.strength))
        measures["dip_error"] = float(np.degrees(error))
    doubts = {
        "poor fit": _is_poor(best, profile),
        "odd shape": not is_ideal and abs(shape - ideal) > 0.2,
        "uncertain": not depth_error < _UNCERTAIN * best.depth
        or free.shape_error > 0.25
        or free.at_limit
        or best.at_limit,
        "near the end": min(best.centre, profile.distance[-1] - best.centre) < 1.5 * best.depth,
        "undersampled": best.depth < profile.step,
        "along strike": scale < _LEAST_OBLIQUITY,
        "above ground": measures["depth"] < -2 * measures["depth_error"],
    }
    flags = [name for name, doubt in doubts.items() if doubt]
    signal[0] -= plateau.centre
    bell_width = plateau.depth + float(plateau.heights[plateau.chosen])
    plateau = replace(plateau, heights=scale * plateau.heights, depths=scale * plateau.depths - height)
    return Source(
        profile.position_at(best.centre),
        types[ideal],
        flags,
        measures,
        x - best.centre,
        values,
        best.curve,
        signal,
        bell_width,
        plateau,
    )
