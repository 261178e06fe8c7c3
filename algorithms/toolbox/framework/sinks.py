"""Turns tables into features, and writes them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.errors import InputError
from ...core.progress import Progress
from ...geodata.crs.projection import describe
from ...geodata.layers.table import Table
from .inputs import wkt_of

_ROWS_AT_ONCE = 2000
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def write_file(
    path: Path,
    context: QgsProcessingContext,
    name: str,
    fields: QgsFields,
    kind: Any,
    system: Any,
    batches: Iterable[list[QgsFeature]],
    is_indexed: bool,
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "CSV":
        batches = map(_without_formulas, batches)
        options.layerOptions = ["GEOMETRY=AS_WKT"] if kind != QgsWkbTypes.Type.NoGeometry else []
    if options.driverName == "GPKG":
        system = _for_geopackage(system)
        options.layerOptions = [f"SPATIAL_INDEX={'YES' if is_indexed else 'NO'}"]
    flags = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
    writer = QgsVectorFileWriter.create(str(path), fields, kind, system, context.transformContext(), options, flags)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            reason = writer.errorMessage().splitlines()[0]
            raise InputError(f"{name} cannot be created ({reason}): choose another name or format.")
        fill(writer, batches, name)
    finally:
        # The file is closed only when its writer is deleted.
        del writer


def _for_geopackage(system: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """GDAL would store no CRS as longitude and latitude, and an unnamed UTM in feet as the usual one in metres."""
    wkt = wkt_of(system)
    if not wkt:
        return QgsCoordinateReferenceSystem.fromWkt('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]')
    if not system.authid().startswith(("EPSG", "ESRI")) and "Transverse Mercator" in wkt and describe(wkt).unit != 1:
        # Moved by a few millimetres, it is no longer recognized as UTM.
        moved = re.sub(r'(?<="False northing",)[-\d.]+', lambda northing: repr(float(northing[0]) + 0.005), wkt)
        return QgsCoordinateReferenceSystem.fromWkt(moved)
    return system


def fill(sink: Any, batches: Iterable[list[QgsFeature]], name: str) -> None:
    for batch in batches:
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise InputError(f"{name} cannot be written ({sink.lastError()}): choose another place or format.")


def _without_formulas(batch: list[QgsFeature]) -> list[QgsFeature]:
    """A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text."""
    for feature in batch:
        for index, value in enumerate(feature.attributes()):
            if isinstance(value, str) and value.startswith(_FORMULA_START) and not re.fullmatch(r"[-+][\d.,]*", value):
                feature.setAttribute(index, f"'{value}")
    return batch


def cells_of(values: np.ndarray) -> list[Any]:
    """Python values for attributes, with None for NULL."""
    return list((np.ma.masked_invalid(values) if values.dtype.kind == "f" else values).tolist())


def features_of(table: Table, attributes: Iterator[list[Any]] | None, progress: Progress) -> Iterator[list[QgsFeature]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        progress.update(start / len(table))
        rows = slice(start, min(start + _ROWS_AT_ONCE, len(table)))
        batch = [QgsFeature() for _ in range(rows.start, rows.stop)]
        for feature, cells in zip(batch, zip(*(cells_of(column[rows]) for column in table.columns.values()))):
            feature.setAttributes([*next(attributes), *cells] if attributes else list(cells))
        if table.x is not None and table.y is not None:
            for feature, x, y in zip(batch, cells_of(table.x[rows]), cells_of(table.y[rows])):
                if x is not None and y is not None:
                    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        for feature, shape in zip(batch, table.shapes[rows] if table.shapes else ()):
            geometry = QgsGeometry()
            geometry.fromWkb(shape)
            feature.setGeometry(geometry)
        yield batch
