"""From soundings to a resistivity model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..grid import Grid
from ..model import RESISTIVITY, DataFit, Model
from ..numbers import plain, rms
from ..progress import SILENT, Progress
from .gridding import design_mesh, interpolation
from .occam import UNFIT, EmProblem, EmSolution, solve_occam
from .preparation import prepare
from .soundings import EmSettings, Soundings

# Christiansen and Auken (2012): the summed, noise-weighted sensitivity of all that lies deeper.
_DOI_SENSITIVITY = 0.8
_CHI2_ON_TARGET = 1.3
_SOUNDINGS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class EmResult:
    """`used` marks the input's soundings that were inverted; the arrays from `resistivity` on have a row for each.

    `boundaries`, `height` and `doi` are in metres. `chi2` is per datum, `misfits` the same for each sounding, `rms` in
    ppm.
    """

    model: Model
    problem: EmProblem
    used: np.ndarray
    boundaries: np.ndarray
    resistivity: np.ndarray
    height: np.ndarray
    predicted: np.ndarray
    misfits: np.ndarray
    doi: np.ndarray
    chi2: float
    rms: float
    converged: bool
    history: list[float]


def invert_em(
    soundings: Soundings,
    settings: EmSettings | None = None,
    dem: Grid | None = None,
    progress: Progress = SILENT,
    solve: Callable[[EmProblem, Progress], EmSolution] = solve_occam,
) -> EmResult:
    problem, used = prepare(soundings, settings or EmSettings(), progress.part(0, 0.03))
    soundings, settings = problem.soundings, problem.settings
    boundaries = np.append(np.cumsum([0, *problem.thicknesses]), settings.depth or 0).round(6)
    mesh = design_mesh(soundings.positions, problem.spacing, boundaries, settings.cell_size, progress)
    solution = solve(problem, progress.part(0.03, 0.95))

    predicted, doi = _predict(problem, solution, boundaries, progress)
    misfits, counts = problem.misfits(predicted), (problem.weights > 0).sum(axis=1)
    fitted = misfits <= UNFIT * max(1.0, float(np.median(misfits)))
    if not fitted.all():
        progress.warn(
            f"{(~fitted).sum():,} soundings cannot be fitted by a layered earth (power lines and fences do this). They "
            "follow "
            "their neighbours and do not count in CHI2; the chi2 field of SOUNDINGS shows them."
        )
    chi2 = float(np.average(misfits[fitted], weights=counts[fitted]))
    converged = chi2 <= _CHI2_ON_TARGET
    if not converged:
        progress.warn(
            f"The target misfit was not reached: χ² per datum is {plain(chi2, 3)}, not 1. Check COILS, or raise "
            "NOISE_PERCENT."
        )

    known, weights = interpolation(mesh, soundings.positions, problem.spacing, progress)
    values = np.full((1, *mesh.shape), np.nan, np.float32)
    reach = weights @ doi if settings.blank_below_doi else np.inf
    for layer, top in enumerate(boundaries[:-1]):
        values[0, layer, known] = np.where(
            top < reach, np.exp(weights @ np.log(solution.resistivity[:, layer])), np.nan
        )
    terrain = dem or Grid.constant(0)
    elevation = terrain.sample(soundings.easting, soundings.northing) + solution.height
    model = Model(
        mesh,
        RESISTIVITY,
        values,
        terrain.sample(*mesh.map_centres()),
        known,
        {
            **settings.record(),
            "chi2": chi2,
            "converged": converged,
            "data_unit": "ppm",
            "coils": [vars(coil) for coil in soundings.coils],
        },
        DataFit(
            soundings.easting,
            soundings.northing,
            elevation,
            np.where(problem.weights > 0, soundings.data, np.nan),
            predicted,
        ),
        {
            "sounding_resistivity": solution.resistivity.astype(np.float32),
            "sounding_height": solution.height,
            "sounding_doi": doi,
        },
    )
    residual = (soundings.data - predicted)[(problem.weights > 0) & fitted[:, None]]
    return EmResult(
        model,
        problem,
        used,
        boundaries,
        solution.resistivity,
        solution.height,
        predicted,
        misfits,
        doi,
        chi2,
        rms(residual),
        converged,
        solution.history,
    )


def _predict(
    problem: EmProblem, solution: EmSolution, boundaries: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The response, and the depth of investigation (m)."""
    predicted, doi = [], []
    for start in range(0, len(solution.height), _SOUNDINGS_AT_ONCE):
        chunk = slice(start, start + _SOUNDINGS_AT_ONCE)
        response = problem.respond(solution.resistivity[chunk], solution.height[chunk], True, progress)
        assert response.jacobian is not None
        sensitivity = np.einsum("scl,sc->sl", np.abs(response.jacobian[..., :-1]), problem.weights[chunk])
        deeper = np.cumsum(sensitivity[:, ::-1], axis=1)[:, ::-1]
        # Each layer counts as far as its share of the sensitivity lies above the limit.
        share = ((deeper - _DOI_SENSITIVITY) / np.maximum(sensitivity, 1e-30)).clip(0, 1)
        predicted.append(response.data)
        doi.append(share @ np.diff(boundaries))
    return np.concatenate(predicted), np.concatenate(doi)
