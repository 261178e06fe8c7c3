"""Estimates the noise in readings from their neighbours."""

from __future__ import annotations

import numpy as np
from scipy import spatial

_LARGEST_SAMPLE = 5000


def estimate_scatter(positions: np.ndarray, values: np.ndarray) -> float:
    """The standard deviation of uncorrelated noise: what a cubic through each reading's neighbours does not predict."""
    if len(values) < 30:
        return 0.0
    sample = np.random.default_rng(0).permutation(len(values))[:_LARGEST_SAMPLE]
    tree = spatial.cKDTree(positions, balanced_tree=False, compact_nodes=False)
    estimates = []
    # Few neighbours suit lines; a cubic over the map needs many.
    for count in (6, 12, 20):
        distance, nearest = tree.query(positions[sample], count + 1)
        offsets = (positions[nearest] - positions[sample, None]) / np.maximum(distance[:, -1, None, None], 1e-9)
        east, north = offsets[..., 0], offsets[..., 1]
        terms = np.stack([east**i * north**j for i in range(4) for j in range(4 - i)], axis=-1)
        normal = np.einsum("snt,snu->stu", terms, terms) + 1e-6 * np.diag(np.arange(10) > 0)
        contrast = -np.einsum("snt,st->sn", terms, np.linalg.solve(normal, terms[:, 0, :, None])[..., 0])
        contrast[:, 0] += 1
        length = np.linalg.norm(contrast, axis=1)
        telling = length > 0.3
        if telling.mean() > 0.5:
            misses = (contrast * values[nearest]).sum(axis=1)[telling] / length[telling]
            estimates.append(1.4826 * float(np.median(np.abs(misses))))
    return min(estimates, default=0.0)
