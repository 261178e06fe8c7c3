"""The regional: the part of the readings that sources under the survey are not asked to explain."""

from __future__ import annotations

from enum import IntEnum

import numpy as np


class Regional(IntEnum):
    NOTHING = 0
    CONSTANT = 1
    PLANE = 2


def regional_basis(easting: np.ndarray, northing: np.ndarray, weights: np.ndarray, regional: Regional) -> np.ndarray:
    """Orthonormal rows that span the weighted regional fields, [term, reading]."""
    if regional is Regional.NOTHING:
        return np.zeros((0, len(weights)))
    terms = [np.ones(len(weights))]
    if regional is Regional.PLANE:
        size = max(np.ptp(easting), np.ptp(northing), 1e-9)
        terms += [(easting - easting.mean()) / size, (northing - northing.mean()) / size]
    vectors, strengths, _ = np.linalg.svd((np.array(terms) * weights).T, full_matrices=False)
    # Along a single straight line, the slope across it is undefined.
    return np.ascontiguousarray(vectors[:, strengths > 1e-6 * strengths[0]].T)


def span_of(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The part of `values` that the orthonormal rows of `basis` span."""
    return np.einsum("tr,t->r", basis, np.einsum("tr,r->t", basis, values))


def fit_regional(sensors: np.ndarray, values: np.ndarray, deviations: np.ndarray, regional: Regional) -> np.ndarray:
    """The least-squares regional at each reading."""
    basis = regional_basis(sensors[0], sensors[1], 1 / deviations, regional)
    return span_of(basis, values / deviations) * deviations
