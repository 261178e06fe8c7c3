"""Finds the connected bodies in a model and measures them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..domain.model import Model, amplitude
from ..errors import InputError
from ..numbers import format_number, significant
from ..progress import SILENT, Progress
from .slices import Slice

_SHARE_OF_TYPICAL_PEAK = 0.4
_MOST_VOLUME_OUTLINED = 0.1
_LARGEST_SAMPLE = 1_000_000
# Resistivity must differ from the background by this factor before it is outlined by default.
_LEAST_RESISTIVITY_CONTRAST = 1.5


@dataclass(frozen=True)
class Threshold:
    """Cells at or under `low`, or at or over `high`, belong to bodies. `background` lies between."""

    low: float
    high: float
    background: float = 0.0

    def describe(self, unit: str) -> str:
        sides = [
            f"{side} {format_number(value, 3)}"
            for side, value in (("above", self.high), ("below", self.low))
            if np.isfinite(value)
        ]
        return f"{' or '.join(sides)} {unit}" if sides else "nowhere"


@dataclass(frozen=True, eq=False)
class Bodies:
    """Numbered from 0, strongest first. `cells` is [layer, row or column; cell], sorted by layer; `owner` is [cell].

    `measures` holds an array for each quantity measured: lengths in metres, depths below the ground. `moment` is value
    times volume, [component, body]: for density, the excess mass.
    """

    threshold: Threshold
    cells: np.ndarray
    owner: np.ndarray
    measures: dict[str, np.ndarray]
    moment: np.ndarray

    def __len__(self) -> int:
        return self.moment.shape[1]

    @property
    def strength(self) -> np.ndarray:
        """The moment as one number for each body: signed for scalars, the length for vectors."""
        return amplitude(self.moment)

    def labels_in(self, model: Model, part: Slice) -> np.ndarray:
        """[row, column]: the number from 1 of the body that fills at least half of the slice or of a cell, else 0."""
        mesh = model.mesh
        top, bottom = (elevation - model.datum for elevation in part.elevations(model.ground))
        span = np.searchsorted(self.cells[0], [mesh.layer_at(top.max()), mesh.layer_at(bottom.min()) + 1])
        layer, row, column = self.cells[:, span[0] : span[1]]
        upper, lower = mesh.levels[layer], mesh.levels[layer + 1]
        overlap = np.minimum(top[row, column], upper) - np.maximum(bottom[row, column], lower)
        inside = overlap >= 0.499 * np.minimum(upper - lower, abs(part.top - part.bottom))
        if part.top == part.bottom:
            inside &= top[row, column] > lower
        labels = np.zeros(mesh.shape[1:], np.int32)
        labels[row[inside], column[inside]] = self.owner[span[0] : span[1]][inside] + 1
        return labels


def require_usable_threshold(given: float | None, signed: bool = True) -> None:
    if given is not None and (given == 0 or not np.isfinite(given) or (given < 0 and not signed)):
        raise InputError(f"THRESHOLD is {format_number(given)}: give the value at a body's edge, or leave it empty.")


def choose_threshold(model: Model, given: float | None = None) -> Threshold:
    """A positive value outlines both signs, a negative one only what is under it; resistivity mirrors in logarithms."""
    require_usable_threshold(given, signed=not _never_negative(model))
    if given is not None and not model.quantity.logarithmic:
        return Threshold(-abs(given) if not _never_negative(model) else -np.inf, given if given > 0 else np.inf)

    values, volumes = _sample(model)
    if not len(values):
        return Threshold(-np.inf, np.inf)
    if model.quantity.logarithmic:
        background = float(np.median(values))
        if given is not None:
            low, high = sorted((given, background**2 / given))
            return Threshold(low, high if high > low else np.nextafter(low, np.inf), background)
        contrast = max(np.exp(_edge_value(np.abs(np.log(values / background)), volumes)), _LEAST_RESISTIVITY_CONTRAST)
        return Threshold(significant(background / contrast, 2), significant(background * contrast, 2), background)
    edge = significant(_edge_value(np.abs(values), volumes), 2) or np.inf
    return Threshold(-edge if values.min() < 0 else -np.inf, edge)


def _never_negative(model: Model) -> bool:
    return model.quantity.logarithmic or model.quantity.components > 1


def _sample(model: Model) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.nonzero(model.known)
    stride = max(1, len(row) * model.mesh.layers // _LARGEST_SAMPLE)
    values = np.array(
        [model.scalar(layer, row[::stride], column[::stride]) for layer in range(model.mesh.layers)], float
    )
    finite = np.isfinite(values)
    return values[finite], np.broadcast_to(model.mesh.thicknesses[:, None], values.shape)[finite]


def _edge_value(size: np.ndarray, volumes: np.ndarray) -> float:
    """A share of the value that most of the model's energy has, raised if that would outline too much ground."""
    if not size.any():
        return 0.0
    typical = np.average(size, weights=size**2 * volumes)
    counts, edges = np.histogram(size, 2000, weights=volumes)
    common = edges[np.searchsorted(np.cumsum(counts), (1 - _MOST_VOLUME_OUTLINED) * counts.sum())]
    return float(np.clip(common, _SHARE_OF_TYPICAL_PEAK * typical, 0.9 * typical))


def find_bodies(model: Model, threshold: Threshold, least_volume: float = 0.0, progress: Progress = SILENT) -> Bodies:
    """Cells that share a face, on one side of the background, are one body. `least_volume` is in m³."""
    cells, owner = _connect(model, threshold, progress)
    volume = model.mesh.thicknesses[cells[0]] * model.mesh.cell_area
    strength = np.bincount(owner, np.abs(_anomaly(model, threshold, model.scalar(*cells))) * volume)
    ranked = np.argsort(-strength, kind="stable")
    ranked = ranked[np.bincount(owner, volume)[ranked] >= least_volume]
    number = np.full(len(strength), -1)
    number[ranked] = np.arange(len(ranked))
    kept = number[owner] >= 0
    return measure_bodies(model, threshold, cells[:, kept], number[owner[kept]])


def _anomaly(model: Model, threshold: Threshold, scalar: np.ndarray) -> np.ndarray:
    return np.log(scalar / threshold.background) if model.quantity.logarithmic else scalar.astype(float)


def measure_bodies(model: Model, threshold: Threshold, cells: np.ndarray, owner: np.ndarray) -> Bodies:
    """For cells already given to bodies, which are numbered from 0 without gaps."""
    mesh, (layer, row, column), count = model.mesh, cells, int(owner.max(initial=-1)) + 1
    values, volume = model.values[:, layer, row, column], mesh.thicknesses[layer] * mesh.cell_area
    scalar = amplitude(values)
    anomaly = _anomaly(model, threshold, scalar)

    def total(quantity: np.ndarray) -> np.ndarray:
        return np.bincount(owner, quantity, count).astype(float)

    def greatest(quantity: np.ndarray) -> np.ndarray:
        result = np.full(count, -np.inf)
        np.maximum.at(result, owner, quantity)
        return result

    def centroid(position: np.ndarray) -> np.ndarray:
        return total(position * np.abs(anomaly) * volume) / total(np.abs(anomaly) * volume)

    surface = (model.ground - model.datum)[row, column]
    mean, side = total(anomaly * volume) / total(volume), np.sign(total(anomaly))
    measures = {
        "value_mean": threshold.background * np.exp(mean) if model.quantity.logarithmic else mean,
        "value_peak": side * greatest(side[owner] * scalar),
        "depth_top": np.maximum(-greatest(mesh.levels[layer] - surface), 0),
        "depth_centre": centroid(surface - mesh.centre_levels[layer]),
        "depth_bottom": greatest(surface - mesh.levels[layer + 1]),
        "volume": total(volume),
        "easting": centroid(mesh.eastings[column]),
        "northing": centroid(mesh.northings[row]),
    }
    return Bodies(threshold, cells, owner, measures, np.array([total(component * volume) for component in values]))


def _connect(model: Model, threshold: Threshold, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Label one layer at a time and join the patches afterwards, so that the model is never held whole."""
    cells, patches, links = [], [], [np.zeros((2, 0), np.int64)]
    count, above, side_above = 0, np.zeros(model.known.shape, np.int64), np.zeros(model.known.shape, np.int8)
    for layer in range(model.mesh.layers):
        progress.check()
        scalar = model.scalar(layer)
        side = (
            (scalar >= np.float32(threshold.high)).astype(np.int8) - (scalar <= np.float32(threshold.low))
        ) * model.known
        labels = np.zeros_like(above)
        for sign in (1, -1):
            found, new = ndimage.label(side == sign)
            labels += np.where(found > 0, found + count - 1, 0)
            count += new
        touching = (side != 0) & (side == side_above)
        links.append(np.array([labels[touching], above[touching]]))
        row, column = np.nonzero(side)
        cells.append(np.array([np.full(len(row), layer), row, column], np.int32))
        patches.append(labels[row, column])
        above, side_above = labels, side
    first, second = np.concatenate(links, axis=1)
    graph = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count + 1, count + 1))
    body_of_patch = csgraph.connected_components(graph, directed=False)[1]
    return np.concatenate(cells, axis=1), body_of_patch[np.concatenate(patches)]
