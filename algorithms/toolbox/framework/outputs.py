"""An algorithm's outputs: staged while it runs, put in place when it succeeds, and styled when they load."""

from __future__ import annotations

import re
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ....ui.compat import is_null, new_field, set_load_order
from ....ui.styles.stepping import RESULT_PROPERTY
from ...core.errors import InputError
from ...core.progress import Progress
from ...geodata.projection import describe
from ...geodata.staging import Staging
from ...geodata.table import Table
from .inputs import wkt_of

_ROWS_AT_ONCE = 2000
_RANK_PROPERTY = "geoinvert/rank"
# "memory:", "ogr:dbname=…", "postgres://…"; not a Windows drive.
_PROVIDER_PREFIX = re.compile(r"[A-Za-z_]{2,}:")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Look:
    """How an output loads: layers of higher `rank` lie on top."""

    style: Callable[[Any], None] | None = None
    rank: int = 0
    visible: bool = True


class _Loader(QgsProcessingLayerPostProcessorInterface):
    # QGIS keeps only the C++ half of a post-processor alive.
    kept: ClassVar[deque[_Loader]] = deque(maxlen=2000)

    def __init__(self, look: Look, result: str, must_sort: bool) -> None:
        super().__init__()
        self.look, self.result, self.must_sort = look, result, must_sort
        self.kept.append(self)

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        layer.setCustomProperty(RESULT_PROPERTY, self.result)
        layer.setCustomProperty(_RANK_PROPERTY, self.look.rank)
        if not wkt_of(layer.crs()):
            layer.setCrs(QgsCoordinateReferenceSystem())
        if self.look.style is not None:
            self.look.style(layer)
        node = context.project() and context.project().layerTreeRoot().findLayer(layer.id())
        if node:
            node.setItemVisibilityChecked(self.look.visible)
            node.setExpanded(self.look.visible)
            if self.must_sort:
                self._sink_under_higher_ranks(node)

    def _sink_under_higher_ranks(self, node: Any) -> None:
        """A new layer lands on top of those loaded before it."""
        group, higher = node.parent(), []
        for position, other in enumerate(group.children()):
            layer = other.layer() if hasattr(other, "layer") else None
            if layer and layer.customProperty(RESULT_PROPERTY) == self.result:
                higher += [position] * (int(layer.customProperty(_RANK_PROPERTY, 0)) > self.look.rank)
        if higher:
            group.insertChildNode(max(higher) + 1, node.clone())
            group.removeChildNode(node)


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        staging: Staging,
    ) -> None:
        self._algorithm, self._parameters, self._context, self._staging = algorithm, dict(parameters), context, staging
        self._destinations: dict[str, str] = {}
        self._staged: dict[str, Path] = {}
        self._looks: dict[str, Look] = {}
        self._in_databases: dict[str, Callable[[], None]] = {}
        for definition in algorithm.destinationParameterDefinitions():
            self._reserve(definition)

    def _reserve(self, definition: Any) -> None:
        """Before any work, so that a bad path costs nothing."""
        name, algorithm, context = definition.name(), self._algorithm, self._context
        raw = self._parameters.get(name)
        raw = raw.sink if isinstance(raw, QgsProcessingOutputLayerDefinition) else raw
        raw = raw.value(context.expressionContext())[0] if isinstance(raw, QgsProperty) else raw
        if is_null(raw) or raw == "":
            if definition.flags() & definition.Flag.FlagOptional:
                return
            raw = self._parameters[name] = QgsProcessing.TEMPORARY_OUTPUT
        kind = definition.type()
        if kind == "sink" and (raw == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(str(raw))):
            self._destinations[name] = ""
            return
        if kind in ("sink", "rasterDestination"):
            destination = algorithm.parameterAsOutputLayer(self._parameters, name, context)
        else:
            destination = algorithm.parameterAsFileOutput(self._parameters, name, context)
        suffix = Path(destination).suffix.lower()
        if kind == "rasterDestination" and suffix not in (".tif", ".tiff"):
            raise InputError(f"{name} is written as a GeoTIFF: end its name in .tif.")
        if kind == "sink" and not QgsVectorFileWriter.driverForExtension(suffix):
            raise InputError(f"{name} has an ending that QGIS cannot write features to: end its name in .gpkg.")
        self._destinations[name] = destination
        self._staged[name] = self._staging.reserve(destination, name, is_folder=kind == "folderDestination")

    def __contains__(self, name: str) -> bool:
        return name in self._destinations

    def require(self, name: str) -> None:
        """Make an optional output, as a temporary one if it was not asked for."""
        if name not in self:
            self._parameters[name] = QgsProcessing.TEMPORARY_OUTPUT
            self._reserve(self._algorithm.parameterDefinition(name))

    def destination(self, name: str) -> str:
        """The file that an output will end up as; "" if it is not wanted or is not a file."""
        return str(Path(self._destinations[name]).resolve()) if name in self._staged else ""

    def path(self, name: str, look: Look | None = None) -> Path:
        """Where to write a raster, file or folder."""
        self._looks[name] = look or Look()
        return self._staged[name]

    def table(self, name: str, table: Table, look: Look, progress: Progress) -> None:
        fields = QgsFields()
        for column, values in table.columns.items():
            fields.append(new_field(column, values.dtype.kind))
        self.features(name, fields, table.geometry, table.crs, features_of(table, progress), look)

    def features(
        self, name: str, fields: QgsFields, geometry: str, crs: str, batches: Iterable[list[QgsFeature]], look: Look
    ) -> None:
        kind, system = QgsWkbTypes.parseType(geometry), QgsCoordinateReferenceSystem.fromWkt(crs)
        self._looks[name] = look
        if name in self._staged:
            return self._write_file(name, fields, kind, system, batches)

        def write_through_qgis() -> None:
            try:
                sink, self._destinations[name] = self._algorithm.parameterAsSink(
                    self._parameters,
                    name,
                    self._context,
                    fields,
                    kind,
                    system,
                    QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
                )
            except QgsProcessingException as error:
                raise InputError(f"{name} cannot be created ({error}): choose another destination.") from None
            _fill(sink, ready, name)
            # QGIS gives a temporary layer without a CRS longitude and latitude.
            if not crs and (layer := self._context.temporaryLayerStore().mapLayer(self._destinations[name])):
                layer.setCrs(system)

        # A database table cannot be staged, so it is written last, from features that can no longer fail to come.
        ready = list(batches) if "dbname" in str(self._raw(name)) or "://" in str(self._raw(name)) else batches
        if ready is batches:
            return write_through_qgis()
        self._in_databases[name] = write_through_qgis

    def _raw(self, name: str) -> Any:
        raw = self._parameters[name]
        return raw.sink.staticValue() if isinstance(raw, QgsProcessingOutputLayerDefinition) else raw

    def _write_file(
        self, name: str, fields: QgsFields, kind: Any, system: Any, batches: Iterable[list[QgsFeature]]
    ) -> None:
        path, options = self._staged[name], QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        if options.driverName == "CSV":
            batches = map(_without_formulas, batches)
            options.layerOptions = ["GEOMETRY=AS_WKT"] if kind != QgsWkbTypes.Type.NoGeometry else []
        if options.driverName == "GPKG":
            system = _for_geopackage(system)
        flags = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
        writer = QgsVectorFileWriter.create(
            str(path), fields, kind, system, self._context.transformContext(), options, flags
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                reason = writer.errorMessage().splitlines()[0]
                raise InputError(f"{name} cannot be created ({reason}): choose another name or format.")
            _fill(writer, batches, name)
        finally:
            # The file is closed only when its writer is deleted.
            del writer

    def commit(self) -> dict[str, str]:
        """Put everything in place, and return the outputs' part of the results."""
        for write in self._in_databases.values():
            write()
        self._staging.commit()
        result, loading = uuid.uuid4().hex, self._context.layersToLoadOnCompletion()
        for name, destination in self._destinations.items():
            if name in self._looks and destination in loading:
                details, look = self._context.layerToLoadOnCompletionDetails(destination), self._looks[name]
                details.setPostProcessor(_Loader(look, result, must_sort=not set_load_order(details, look.rank)))
        unwritten = [path for name, path in self._destinations.items() if name not in self._looks and path in loading]
        if unwritten:
            kept = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion({path: kept[path] for path in kept if path not in unwritten})
        return {name: destination for name, destination in self._destinations.items() if name in self._looks}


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


def _fill(sink: Any, batches: Iterable[list[QgsFeature]], name: str) -> None:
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


def features_of(table: Table, progress: Progress) -> Iterator[list[QgsFeature]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        progress.update(start / len(table))
        rows = slice(start, min(start + _ROWS_AT_ONCE, len(table)))
        batch = [QgsFeature() for _ in range(rows.start, rows.stop)]
        for feature, cells in zip(batch, zip(*(cells_of(column[rows]) for column in table.columns.values()))):
            feature.setAttributes(list(cells))
        if table.x is not None and table.y is not None:
            for feature, x, y in zip(batch, cells_of(table.x[rows]), cells_of(table.y[rows])):
                if x is not None and y is not None:
                    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        for feature, shape in zip(batch, table.shapes[rows] if table.shapes else ()):
            geometry = QgsGeometry()
            geometry.fromWkb(shape)
            feature.setGeometry(geometry)
        yield batch
