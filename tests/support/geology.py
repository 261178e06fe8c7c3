"""Made-up ground of other kinds than separate compact bodies, and field-like surveys over it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geoinvert.algorithms.core.analysis.bodies import find_bodies
from geoinvert.algorithms.core.data.survey import Survey
from geoinvert.algorithms.core.domain.grid import Grid
from geoinvert.algorithms.core.domain.mesh import Mesh
from geoinvert.algorithms.core.operators import predict
from geoinvert.algorithms.core.physics.field import InducingField
from geoinvert.algorithms.core.physics.quantities import DENSITY

from .synthetic import gravity_kernel, response, susceptibility_kernel

# Finer than any mesh that inverts them, and on no common lattice with it.
VOXELS = Mesh(-803.0, -803.0, 11.0, 11.0, 146, 146, 60 - 11.0 * np.arange(57))
DEPTH, NORTH, EAST = np.meshgrid(-VOXELS.centre_levels, VOXELS.northings, VOXELS.eastings, indexing="ij", sparse=True)


def sheet(east, north, strike, dip, length, width, top, height):
    """Degrees and metres; it dips to the right of its strike."""
    sine, cosine = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    along, across = (EAST - east) * sine + (NORTH - north) * cosine, (EAST - east) * cosine - (NORTH - north) * sine
    across = across - (DEPTH - top) / np.tan(np.radians(dip))
    return (abs(along) < length / 2) & (abs(across) < width / 2) & (top < DEPTH) & (top + height > DEPTH)


def ellipsoid(east, north, depth, *radii):
    return sum((offset / radius) ** 2 for offset, radius in zip((EAST - east, NORTH - north, DEPTH - depth), radii)) < 1


def shapes(name, random):
    """Each body's cells, and its value as a share of the scene's."""
    jitter = random.uniform
    if name == "fold":
        radius = np.hypot(EAST / 1.2, np.maximum(NORTH + 50, 0))
        return [((abs(radius - jitter(280, 340)) < 35) & (NORTH > -560) & (DEPTH > 40) & (DEPTH < 260), 1)]
    if name == "basin":
        across = 1 - (EAST / jitter(480, 560)) ** 2 - ((NORTH - 0.0006 * EAST**2) / jitter(330, 400)) ** 2
        return [((DEPTH > 0) & (220 * across * (1 + EAST / 900) > DEPTH), -0.8)]
    if name == "swarm":
        strike = jitter(-25, 25)
        return [
            (sheet(east + jitter(-25, 25), 0, strike, 85, 900, 33, jitter(30, 70), 250), jitter(0.6, 1.2))
            for east in range(-520, 521, 260)
        ]
    if name == "large":
        return [(sheet(jitter(-40, 40), jitter(-40, 40), jitter(0, 90), 90, 900, 750, 90, 330), 0.5)]
    if name == "pair":
        return [(sheet(-170, 0, 20, 90, 260, 200, 50, 200), 1.5), (sheet(210, 40, 0, 90, 200, 160, 50, 160), 0.25)]
    if name == "noise":
        return []
    places = np.array([(-400, -350), (380, -300), (-330, 400), (380, 380)]) + jitter(-60, 60, (4, 2))
    return [
        (sheet(*places[0], jitter(0, 180), jitter(55, 90), 420, 55, jitter(45, 90), 220), jitter(0.7, 1.4)),
        (ellipsoid(*places[1], jitter(130, 170), 150, 110, 70), jitter(0.7, 1.4)),
        (sheet(*places[2], jitter(0, 90), 90, 200, 150, jitter(45, 110), 170), jitter(0.4, 0.8)),
        (ellipsoid(*places[3], jitter(190, 230), 75, 75, 150), jitter(1, 1.6)),
    ]


@dataclass
class Ground:
    survey: Survey
    kernel: object
    dem: Grid | None
    bodies: list
    truth: np.ndarray
    anomaly: np.ndarray

    def correlation(self, model):
        values = model.sample(*np.broadcast_arrays(EAST, NORTH, -DEPTH))[0]
        return float(np.corrcoef(self.truth.ravel(), np.nan_to_num(values).ravel())[0, 1])

    def matches(self, bodies):
        """For each true body, the number of the outlined one whose middle is over it, or None."""
        row, column, _ = VOXELS.locate(bodies.measures["easting"], bodies.measures["northing"])
        near = [ndimage.binary_dilation(cells.any(axis=0), iterations=4)[row, column] for cells, _ in self.bodies]
        return [int(found.argmax()) if found.any() else None for found in near]


def make_ground(name, kind, seed, pixel=33.0):
    """A grid, or for "draped" oblique lines over hills; with a zero level, the field of a deep source, and noise."""
    random = np.random.default_rng([seed, sum(map(ord, name + kind))])
    field = InducingField(50_000, random.choice([-55, 40, 70]), random.uniform(-15, 15))
    kernel, value, noise, height = (
        (gravity_kernel(), 450, 0.01, 1.0) if kind == "gravity" else (susceptibility_kernel(field), 0.04, 1.5, 40.0)
    )
    bodies = [(cells, value * share) for cells, share in shapes(name, random)]
    truth = sum((cells * own for cells, own in bodies), np.zeros(VOXELS.shape)).astype(np.float32)
    dem, axis = None, np.arange(-800 + pixel / 2, 800, pixel)
    east, north = (values.ravel() for values in np.meshgrid(axis, axis))
    elevation = np.full(len(east), height)
    if name == "draped":
        along, across = (
            values.ravel() for values in np.meshgrid(np.arange(-1100, 1100, 12.0), np.arange(-1100, 1100, 90.0))
        )
        places = (along + 1j * (across + 6 * np.sin(along / 150 + across))) * np.exp(0.5j)
        places = places[np.maximum(abs(places.real), abs(places.imag)) < 790]
        east, north, dem = places.real, places.imag, Grid.covering(axis, axis, 20, margin=500)
        dem = dem.holding(15 + 30 * np.sin(dem.centres()[0] / 260) * np.cos(dem.centres()[1] / 340))
        elevation = dem.sample(east, north) + height * (1 + 0.2 * np.sin(east / 170 + north / 90))
    anomaly = predict(VOXELS, kernel, truth[None], np.array([east, north, elevation]))
    corner = random.uniform(-1500, 500, 2)
    deep = response(
        kernel, [((corner[0], corner[0] + 1200, corner[1], corner[1] + 1200, -2500, -1200), 1)], east, north, elevation
    )
    size = np.ptp(anomaly) or 50 * noise
    values = anomaly + 0.4 * size * deep / np.ptp(deep) + size * random.normal() + random.normal(0, noise, len(east))
    survey = (
        Survey(east, north, values, elevation)
        if dem
        else Survey(east, north, values, height=elevation, pixel=(pixel, pixel))
    )
    return Ground(survey, kernel, dem, bodies, truth, anomaly)


def score(runs):
    """For pairs of a Ground and its model. Depths are off by a share of their distance from the sensor."""
    rows, wanted, outlined = [], 0, 0
    for ground, model in runs:
        bodies = find_bodies(model)
        wanted, outlined = wanted + len(ground.bodies), outlined + len(bodies)
        matched = {number: body for body, number in zip(ground.bodies, ground.matches(bodies)) if number is not None}
        height = 1.0 if model.quantity == DENSITY else 40.0
        for number, (cells, value) in matched.items():
            found = {name: values[number] for name, values in bodies.measures.items()}
            place = np.array([[found["easting"]], [found["northing"]]])
            surface = ground.dem.sample(*place)[0] if ground.dem else 0.0
            areas, depths = cells.sum(axis=(1, 2)), DEPTH.ravel() + surface
            true = np.array([max(depths[areas > 0.1 * areas.max()][0] - 5.5, 0), np.average(depths, weights=areas)])
            misses = np.abs([found["depth_top"], found["depth_centre"]] - true)
            amount = abs(np.log(abs(bodies.strength[number] / (value * cells.sum() * 11**3))))
            errors = found["depth_top_error"], found["depth_centre_error"]
            rows.append([*(misses / (true + height)), amount, *(misses / errors)])
    rows = np.reshape(rows, (-1, 5))
    top, centre, amount = np.median(rows[:, :3], axis=0)
    return {
        "found": len(rows) / wanted,
        "real": len(rows) / max(outlined, 1),
        "top": top,
        "centre": centre,
        "amount": np.exp(amount),
        "correlation": np.mean([ground.correlation(model) for ground, model in runs]),
        "within_two_errors": np.mean(rows[:, 3:] < 2),
        "within_half_an_error": np.mean(rows[:, 3:] < 0.5),
    }
