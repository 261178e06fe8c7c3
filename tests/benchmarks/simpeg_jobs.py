"""SimPEG on the cases: Choclo, float32 sensitivities in memory and their weights, IRLS, 4 padding cells."""

import time

import numpy as np
import rasterio
from discretize import TensorMesh
from measuring import main, measured
from simpeg import data, data_misfit, directives, inverse_problem, inversion, maps, optimization, regularization
from simpeg.electromagnetics import frequency_domain as fdem
from simpeg.potential_fields import gravity, magnetics

from support import CASES, read_case
from support.scoring import correlation_of, lattice, read_lines, sample_bands

PADDING = 4


def readings_and_mesh(name):
    case, cell = read_case(name), read_case(name)["cell"]
    if (CASES / name / "data.tif").exists():
        with rasterio.open(CASES / name / "data.tif") as grid:
            x, y = grid.transform * (np.indices(grid.shape).reshape(2, -1)[::-1] + 0.5)
            z, values = np.full(len(x), float(case["height"])), grid.read(1).ravel().astype(float)
    else:
        x, y, z, values = (read_lines(name)[key] for key in ("x", "y", "elevation", "value"))
    counts = [round(np.ptp(axis) / cell) + 1 + 2 * PADDING for axis in (x, y)]
    corner = [axis.min() - (PADDING + 0.5) * cell for axis in (x, y)]
    east, north = np.meshgrid(*(start + cell * (np.arange(count) + 0.5) for start, count in zip(corner, counts)))
    ground = np.zeros(east.size)
    if (CASES / name / "dem.tif").exists():
        ground = sample_bands(CASES / name / "dem.tif", east.ravel(), north.ravel())[0]
        ground = np.nan_to_num(ground, nan=np.nanmean(ground))
    layers = int(np.ceil((np.ptp(ground) + case["depth"]) / cell))
    mesh = TensorMesh([[(cell, count)] for count in (*counts, layers)], [*corner, ground.max() - layers * cell])
    return np.column_stack([x, y, z]), values, mesh, mesh.cell_centers[:, 2] < np.tile(ground, layers)


def potential(name, gradient_norm):
    case, norms = read_case(name), [0, *[int(gradient_norm)] * 3]
    with measured() as figures:
        places, values, mesh, active = readings_and_mesh(name)
        count, is_vector = int(active.sum()), case["kind"] == "vector"
        options = {"active_cells": active, "engine": "choclo", "store_sensitivities": "ram"}
        if case["kind"] == "gravity":
            # SimPEG has g/cm³, and gravity positive upwards.
            unit, values = 1000, -values
            survey = gravity.Survey(gravity.SourceField([gravity.Point(places, "gz")]))
            simulation = gravity.Simulation3DIntegral(mesh, survey=survey, rhoMap=maps.IdentityMap(nP=count), **options)
        else:
            unit, field = 1, case["field"]
            source = magnetics.UniformBackgroundField([magnetics.Point(places, "tmi")], *field.values())
            survey, mapping = magnetics.Survey(source), maps.IdentityMap(nP=count * (3 if is_vector else 1))
            simulation = magnetics.Simulation3DIntegral(
                mesh, survey=survey, chiMap=mapping, model_type="vector" if is_vector else "scalar", **options
            )
        misfit = data_misfit.L2DataMisfit(data.Data(survey, values, noise_floor=case["noise"]), simulation)
        start = np.full(count * (3 if is_vector else 1), 1e-4)
        if is_vector:
            penalty = regularization.VectorAmplitude(
                mesh, mapping=mapping, active_cells=active, norms=norms, reference_model=0 * start
            )
        else:
            penalty = regularization.Sparse(mesh, active_cells=active, norms=norms, reference_model=0 * start)
        bounds = {"lower": case.get("lower", -np.inf) / unit, "upper": case.get("upper", np.inf) / unit}
        optimizer = optimization.ProjectedGNCG(maxIter=100, maxIterLS=20, cg_maxiter=20, cg_rtol=1e-3, **bounds)
        steps = [
            directives.UpdateSensitivityWeights(every_iteration=False),
            directives.UpdateIRLS(max_irls_iterations=25, f_min_change=1e-3, misfit_tolerance=0.1),
            directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
            directives.UpdatePreconditioner(),
        ]
        model = inversion.BaseInversion(inverse_problem.BaseInvProblem(misfit, penalty, optimizer), steps).run(start)
    cells = np.full(mesh.n_cells, np.nan)
    cells[active] = np.linalg.norm(model.reshape(3, -1), axis=0) if is_vector else model
    x, y, ground, depths = lattice(name)
    points = np.stack(np.broadcast_arrays(x, y, ground - depths[:, None]), axis=-1)
    index = ((points - mesh.origin) // case["cell"]).astype(int).clip(0, np.array(mesh.shape_cells) - 1)
    recovered = cells.reshape(mesh.shape_cells, order="F")[tuple(np.moveaxis(index, -1, 0))]
    return {**figures, "chi2": misfit(model) / len(values), "score": correlation_of(name, recovered)}


def layered_simulation(coils, height, thicknesses):
    sources = []
    for frequency, geometry, separation in coils:
        axis = {"HCP": "z", "VCX": "x"}[geometry]
        receiver = fdem.receivers.PointMagneticFieldSecondary(
            np.array([[separation, 0, height]]), axis, "both", data_type="ppm"
        )
        sources.append(fdem.sources.MagDipole([receiver], frequency, np.array([0, 0, height]), orientation=axis))
    return fdem.Simulation1DLayered(
        survey=fdem.Survey(sources), thicknesses=thicknesses, sigmaMap=maps.ExpMap(nP=len(thicknesses) + 1)
    )


def em_response():
    simulation = layered_simulation(
        [(frequency, "HCP", 7.9) for frequency in np.geomspace(380, 130_000, 6)], 35.0, np.geomspace(1, 10, 24)
    )
    times = []
    for model in np.random.default_rng(0).uniform(-7, 0, (60, 25)):
        start = time.perf_counter()
        simulation.dpred(model)
        simulation.getJ(model)
        times.append(time.perf_counter() - start)
    return {"ms_per_sounding": 1000 * np.median(times)}


def em(name, every=5):
    """Every fifth sounding is inverted alone, and the time scaled to all of them."""
    case, lines = read_case(name), read_lines(name)[every // 2 :: every]
    coils = [(coil["frequency"], coil["geometry"], coil["separation"]) for coil in case["coils"]]
    thicknesses = np.geomspace(1, 6, 25) * case["depth"] / np.geomspace(1, 6, 25).sum()
    models, misfits = [], []
    with measured() as figures:
        for row in lines:
            simulation = layered_simulation(coils, row["height"], thicknesses[:-1])
            start = np.full(25, np.log(0.02))
            signs = np.sign(simulation.dpred(start))
            values = signs * [row[coil[part]] for coil in case["coils"] for part in ("inphase", "quadrature")]
            observed = data.Data(
                simulation.survey, values, relative_error=case["noise_percent"] / 100, noise_floor=case["noise"]
            )
            misfit = data_misfit.L2DataMisfit(observed, simulation)
            penalty = regularization.WeightedLeastSquares(TensorMesh([np.ones(25)]), alpha_s=1e-3, alpha_x=1)
            steps = [
                directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
                directives.BetaSchedule(coolingFactor=2, coolingRate=1),
                directives.TargetMisfit(),
            ]
            problem = inverse_problem.BaseInvProblem(misfit, penalty, optimization.InexactGaussNewton(maxIter=20))
            models.append(inversion.BaseInversion(problem, steps).run(start))
            misfits.append(misfit(models[-1]) / len(values))
    x, y, _, depths = lattice(name)
    nearest = np.hypot(x[:, None] - lines["x"], y[:, None] - lines["y"]).argmin(axis=1)
    recovered = np.exp(-np.array(models))[nearest][:, np.searchsorted(np.cumsum(thicknesses), depths)].T
    return {
        **figures,
        "seconds": figures["seconds"] * every,
        "chi2": np.mean(misfits),
        "score": correlation_of(name, recovered),
    }


if __name__ == "__main__":
    main({"potential": potential, "em": em, "em_response": em_response})
