"""Finds positions that lie far from the rest of a survey, as those without a GPS fix do."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

# Nothing lies between the survey's edge and this many times its radius.
_GAP = 5.0
_FEWEST_IN_SURVEY, _FEWEST_IN_BLOCK = 10, 5
# More lone stations than this are a regional network round a detailed survey.
_MOST_LONE, _MOST_LONE_SHARE = 4, 0.02
_LARGEST_SAMPLE = 50_000


def find_strays(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """True for lone positions far from all the others, in any one unit. A second block of readings is not stray."""
    strays = np.zeros(len(x), bool)
    # Each place counts once, since any number of rows may share the place that stands for no fix.
    places = x + 1j * y
    sample = np.unique(places[:: 1 + len(x) // _LARGEST_SAMPLE])
    if len(sample) < _FEWEST_IN_SURVEY:
        return strays
    middle = np.median(sample.real) + 1j * np.median(sample.imag)
    distance = np.abs(places - middle)
    outer = np.sort(distance[distance >= np.median(np.abs(sample - middle))])
    gaps = np.flatnonzero(outer[1:] > _GAP * outer[:-1])
    if not len(gaps):
        return strays
    radius = outer[gaps[0]]
    far = distance > radius
    distinct, index = np.unique(places[far], return_inverse=True)
    positions = np.column_stack([distinct.real, distinct.imag])
    has_zero = (positions == 0).any(axis=1)
    lone = ~_near_a_block(positions, positions[~has_zero], (_GAP - 1) * radius)
    if (lone & ~has_zero).sum() > max(_MOST_LONE, _MOST_LONE_SHARE * (~far).sum()):
        lone &= has_zero
    strays[far] = lone[index]
    return strays


def _near_a_block(positions: np.ndarray, fixed: np.ndarray, reach: float) -> np.ndarray:
    """Which of the `positions` are within `reach` of a crowded one of those with a `fixed` position."""
    if len(fixed) >= _FEWEST_IN_BLOCK:
        crowded = fixed[cKDTree(fixed).query(fixed, [_FEWEST_IN_BLOCK])[0][:, 0] <= reach]
        if len(crowded):
            return cKDTree(crowded).query(positions)[0] <= reach
    return np.zeros(len(positions), bool)
