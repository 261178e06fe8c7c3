"""Recognizes the numbers that survey software writes for "no reading"."""

from __future__ import annotations

import numpy as np

_HUGE = 1e20
_NINES = [10.0**digits - 10.0**-decimals for digits in range(3, 13) for decimals in range(6)]
_CANDIDATES = np.unique([*_NINES, *(-nines for nines in _NINES), -32768, -32767, -2147483648, -2147483647])


def find_dummies(values: np.ndarray) -> np.ndarray:
    """True for NaN, huge values, and runs of nines such as -9999.99 that the other values do not lead up to."""
    dummy = ~(np.abs(values) < _HUGE)
    large = np.flatnonzero(~dummy & (np.abs(values) > 998))
    suspects = values.flat[large]
    index = np.searchsorted(_CANDIDATES, suspects).clip(1, len(_CANDIDATES) - 1)
    # Files often hold them in single precision.
    miss = np.minimum(np.abs(suspects - _CANDIDATES[index]), np.abs(suspects - _CANDIDATES[index - 1]))
    suspect = np.zeros(values.shape, bool)
    suspect.flat[large[miss <= 1e-7 * np.abs(suspects)]] = True
    if not suspect.any():
        return dummy
    others = values[~dummy & ~suspect]
    for value, count in zip(*np.unique(values[suspect], return_counts=True)):
        alone = (np.abs(others - value) < 0.02 * abs(value)).sum() < count
        if alone and (value < 0 or not len(others) or value > others.max() + 0.5 * np.ptp(others)):
            dummy |= values == value
    return dummy


def without_dummies(values: np.ndarray) -> np.ndarray:
    return np.where(find_dummies(values), np.nan, values)
