"""GeoInvert without QGIS. docs/python.md has examples.

Keyword options are the toolbox's parameters in lower case, with the same units and defaults.
"""

from __future__ import annotations

import dataclasses
import datetime
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .algorithms.core.bodies import choose_threshold, find_bodies
from .algorithms.core.em.coils import Coil
from .algorithms.core.em.soundings import EmSettings
from .algorithms.core.errors import Cancelled, InputError
from .algorithms.core.model import DENSITY, MAGNETIZATION, SUSCEPTIBILITY
from .algorithms.core.potential.settings import Settings
from .algorithms.core.progress import Event, Progress
from .algorithms.geodata import model_file, slice_rasters
from .algorithms.geodata.cluster import Workplace
from .algorithms.geodata.coil_table import CoilRow
from .algorithms.geodata.em_run import channel_key, run_em
from .algorithms.geodata.frame import Extent
from .algorithms.geodata.igrf import FieldChoice
from .algorithms.geodata.model_file import MapModel, read_model
from .algorithms.geodata.outlines import body_columns
from .algorithms.geodata.potential_run import GRAVITY_UNITS, Job, run_inversion
from .algorithms.geodata.raster import RasterSource
from .algorithms.geodata.staging import Staging
from .algorithms.geodata.surveys import MapSurvey, PointColumns, point_survey, read_grid_survey

__all__ = [
    "Cancelled",
    "Coil",
    "Event",
    "InputError",
    "Inversion",
    "MapModel",
    "bodies",
    "invert_em",
    "invert_grid",
    "invert_points",
    "print_log",
    "read_model",
    "write_model",
    "write_slices",
]

Log = Callable[[Event], Any]
_QUANTITIES = {"gravity": DENSITY, "magnetic": SUSCEPTIBILITY, "vector": MAGNETIZATION}


@dataclasses.dataclass(frozen=True)
class Inversion:
    """`chi2` is per datum and `rms` in the data's unit.

    `predicted` has the shape of the data given, NaN where unused.
    """

    model: MapModel
    predicted: np.ndarray
    chi2: float
    rms: float
    iterations: int
    converged: bool


def print_log(event: Event) -> None:
    """Pass as `log` to see what the toolbox's log would show."""
    if event.text:
        print(f"Warning: {event.text}" if event.kind == "warning" else event.text)


def invert_grid(
    kind: str,
    path: str | Path,
    *,
    band: int = 1,
    sensor_elevation: str | Path | None = None,
    log: Log | None = None,
    **options: Any,
) -> Inversion:
    """Invert a raster.

    `kind` is "gravity", "magnetic" or "vector". `log` gets each `Event`, and returns True to cancel.
    """
    progress, extent = Progress(log), _extent(options)
    job = _job(kind, options)
    elevation = _raster(sensor_elevation, "SENSOR_ELEVATION")
    survey = read_grid_survey(RasterSource(os.fspath(path), band), extent, progress, job.settings.cell_size, elevation)
    inversion = _invert(survey, job, progress)
    return dataclasses.replace(inversion, predicted=survey.as_raster(inversion.predicted).values)


def invert_points(
    kind: str,
    x: Any,
    y: Any,
    values: Any,
    *,
    crs: str = "",
    elevation: Any = None,
    line: Any = None,
    log: Log | None = None,
    **options: Any,
) -> Inversion:
    """Invert readings at `x` and `y` in `crs`. `height` and `noise` may be numbers, or arrays like `values`."""
    progress, extent = Progress(log), _extent(options)
    columns = {"VALUE_FIELD": values, "ELEVATION_FIELD": elevation}
    columns.update(
        {f"{name.upper()}_FIELD": options.pop(name) for name in ("height", "noise") if np.ndim(options.get(name))}
    )
    job, points = _job(kind, options), _points(x, y, crs, columns, line)
    survey = point_survey(points, extent, progress)
    inversion = _invert(survey, job, progress)
    return dataclasses.replace(inversion, predicted=_scattered(inversion.predicted, survey.origin, len(points.x)))


def invert_em(
    x: Any,
    y: Any,
    height: Any,
    data: Any,
    coils: Sequence[Coil],
    *,
    crs: str = "",
    line: Any = None,
    log: Log | None = None,
    **options: Any,
) -> Inversion:
    """Invert soundings. `data` is [sounding, channel] in ppm: in-phase, then quadrature, for each of the `coils`."""
    data = np.asarray(data, float)
    if data.ndim != 2 or data.shape[1] != 2 * len(coils):
        raise InputError(
            f"data has the shape {data.shape}: give a row for each sounding, and two columns for each coil pair."
        )
    rows = [CoilRow(coil, f"column {2 * index + 1}", f"column {2 * index + 2}") for index, coil in enumerate(coils)]
    channels = {channel_key(f"column {index + 1}"): column for index, column in enumerate(data.T)}
    points = _points(x, y, crs, {"HEIGHT_FIELD": height, **channels}, line)
    extent, dem, workplace = _extent(options), _raster(options.pop("dem", None), "DEM"), _workplace(options)
    run = run_em(points, rows, EmSettings(**options), extent, dem, workplace, Progress(log))
    return _summary(run.located, run.result, _scattered(run.result.predicted, run.rows, len(data)))


def write_model(path: str | Path, model: MapModel) -> None:
    """As a MODEL file, which the plugin opens."""
    with Staging() as staging:
        model_file.write_model(staging.reserve(path, "path"), model)
        staging.commit()


def write_slices(path: str | Path, model: MapModel) -> None:
    """As a GeoTIFF with a band for each depth slice."""
    with Staging() as staging:
        slice_rasters.write_slices(staging.reserve(path, "path"), model)
        staging.commit()


def bodies(model: MapModel, threshold: float | None = None, min_volume: float = 0.0) -> dict[str, np.ndarray]:
    """The fields of the BODIES output, as an array each."""
    return body_columns(model, find_bodies(model.model, choose_threshold(model.model, threshold), min_volume))


def _raster(path: str | Path | None, name: str) -> RasterSource | None:
    return None if path is None else RasterSource(os.fspath(path), name=name)


def _extent(options: dict[str, Any]) -> Extent | None:
    bounds = options.pop("extent", None)
    return None if bounds is None else Extent(*bounds)


def _workplace(options: dict[str, Any]) -> Workplace:
    return Workplace(options.pop("scheduler", None), options.pop("work_folder", None))


def _points(x: Any, y: Any, crs: str, columns: dict[str, Any], line: Any) -> PointColumns:
    arrays = {
        name: np.asarray(column, float) for name, column in {"x": x, "y": y, **columns}.items() if column is not None
    }
    if any(np.shape(column) != (np.size(x),) for column in (*arrays.values(), x if line is None else line)):
        raise InputError("x, y and the other arrays must be one-dimensional and of one length.")
    return PointColumns(arrays.pop("x"), arrays.pop("y"), crs, arrays, None if line is None else np.asarray(line))


def _job(kind: str, options: dict[str, Any]) -> Job:
    if kind not in _QUANTITIES:
        raise InputError(f"kind is {kind!r}: choose one of {', '.join(_QUANTITIES)}.")
    unit = options.pop("units", "mGal") if kind == "gravity" else "nT"
    if kind == "gravity" and unit not in GRAVITY_UNITS:
        raise InputError(f"units is {unit!r}: choose one of {', '.join(GRAVITY_UNITS)}.")
    date = options.pop("date", None)
    field = FieldChoice(
        options.pop("intensity", None),
        options.pop("inclination", None),
        options.pop("declination", None),
        datetime.date.fromisoformat(date) if isinstance(date, str) else date,
    )
    dem, reference, start = (
        _raster(options.pop("dem", None), "DEM"),
        options.pop("reference_model", None),
        options.pop("start_model", None),
    )
    workplace = _workplace(options)
    return Job(_QUANTITIES[kind], Settings(**options), unit, field, dem, reference, start, workplace=workplace)


def _invert(survey: MapSurvey, job: Job, progress: Progress) -> Inversion:
    located, result = run_inversion(survey, job, progress)
    return _summary(located, result, result.predicted)


def _summary(located: MapModel, result: Any, predicted: np.ndarray) -> Inversion:
    return Inversion(located, predicted, result.chi2, result.rms, len(result.history), result.converged)


def _scattered(values: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    full = np.full((count, *values.shape[1:]), np.nan)
    full[rows] = values
    return full
