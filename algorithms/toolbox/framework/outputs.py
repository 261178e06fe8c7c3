"""An algorithm's outputs: staged while it runs, put in place when it succeeds, and styled when they load."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ....ui.compat import is_null, new_field, set_load_order
from ...core.errors import InputError
from ...core.progress import Progress
from ...geodata.layers.table import Table
from ...geodata.results.staging import Staging
from .loading import Loader, Look
from .sinks import features_of, fill, write_file

# An index is built as a file closes, which cannot be cancelled and takes a second for this many features.
_MOST_INDEXED = 100_000
# "memory:", "ogr:dbname=…", "postgres://…"; not a Windows drive.
_PROVIDER_PREFIX = re.compile(r"[A-Za-z_]{2,}:")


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

    def table(
        self,
        name: str,
        table: Table,
        look: Look,
        progress: Progress,
        beside: Sequence[Any] = (),
        attributes: Iterator[list[Any]] | None = None,
    ) -> None:
        """`beside` are more fields, which go first; `attributes` gives their values, row by row."""
        fields = QgsFields()
        for field in (*beside, *(new_field(column, values.dtype.kind) for column, values in table.columns.items())):
            fields.append(field)
        kind, system = QgsWkbTypes.parseType(table.geometry), QgsCoordinateReferenceSystem.fromWkt(table.crs)
        batches = features_of(table, attributes, progress)
        self._looks[name] = look
        if name in self._staged:
            is_indexed = len(table) <= _MOST_INDEXED
            if not is_indexed:
                progress.note(
                    f"{name} is large, so it gets no spatial index; Create Spatial Index makes it draw faster."
                )
            return write_file(self._staged[name], self._context, name, fields, kind, system, batches, is_indexed)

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
            fill(sink, ready, name)
            # QGIS gives a temporary layer without a CRS longitude and latitude.
            if not table.crs and (layer := self._context.temporaryLayerStore().mapLayer(self._destinations[name])):
                layer.setCrs(system)

        # A database table cannot be staged, so it is written last, from features that can no longer fail to come.
        ready = list(batches) if "dbname" in str(self._raw(name)) or "://" in str(self._raw(name)) else batches
        if ready is batches:
            return write_through_qgis()
        self._in_databases[name] = write_through_qgis

    def _raw(self, name: str) -> Any:
        raw = self._parameters[name]
        return raw.sink.staticValue() if isinstance(raw, QgsProcessingOutputLayerDefinition) else raw

    def commit(self) -> dict[str, str]:
        """Put everything in place, and return the outputs' part of the results."""
        for write in self._in_databases.values():
            write()
        self._staging.commit()
        result, loading = uuid.uuid4().hex, self._context.layersToLoadOnCompletion()
        for name, destination in self._destinations.items():
            if name in self._looks and destination in loading:
                details, look = self._context.layerToLoadOnCompletionDetails(destination), self._looks[name]
                details.setPostProcessor(Loader(look, result, must_sort=not set_load_order(details, look.rank)))
        unwritten = [path for name, path in self._destinations.items() if name not in self._looks and path in loading]
        if unwritten:
            kept = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion({path: kept[path] for path in kept if path not in unwritten})
        return {name: destination for name, destination in self._destinations.items() if name in self._looks}
