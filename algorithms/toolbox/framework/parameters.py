"""Short builders of Processing parameters. Every one takes a label and help."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
MODEL_FILES = "GeoInvert models (*.npz)"
ALL_FILES = "All files (*.*)"


def helped(parameter: Parameter, help_text: str) -> Parameter:
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def number(name: str, label: str, help_text: str, default: float | None = None, required: bool = False) -> Parameter:
    """Ranges are checked when the algorithm runs, where the message can name a remedy."""
    kind = QgsProcessingParameterNumber.Type.Double
    optional = default is None and not required
    return helped(QgsProcessingParameterNumber(name, label, kind, default, optional), help_text)


def integer(name: str, label: str, help_text: str, default: int | None = None) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    return helped(QgsProcessingParameterNumber(name, label, kind, default, default is None), help_text)


def choice(name: str, label: str, help_text: str, options: Sequence[str], default: int = 0) -> Parameter:
    return helped(QgsProcessingParameterEnum(name, label, list(options), defaultValue=default), help_text)


def switch(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    return helped(QgsProcessingParameterBoolean(name, label, default), help_text)


def text(name: str, label: str, help_text: str) -> Parameter:
    return helped(QgsProcessingParameterString(name, label, optional=True), help_text)


def date(name: str, label: str, help_text: str) -> Parameter:
    kind = QgsProcessingParameterDateTime.Type.Date
    return helped(QgsProcessingParameterDateTime(name, label, kind, optional=True), help_text)


def raster(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return helped(QgsProcessingParameterRasterLayer(name, label, optional=optional), help_text)


def band(parent: str = "INPUT") -> Parameter:
    return helped(
        QgsProcessingParameterBand("BAND", "Band", 1, parent, optional=True), "The band that holds the readings."
    )


def features(name: str, label: str, help_text: str, kinds: Sequence[Any], optional: bool = False) -> Parameter:
    return helped(QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=optional), help_text)


def field(name: str, label: str, help_text: str, parent: str = "INPUT", optional: bool = True) -> Parameter:
    """Of any type, since numbers often arrive as text."""
    return helped(
        QgsProcessingParameterField(name, label, parentLayerParameterName=parent, optional=optional), help_text
    )


def extent(label: str, help_text: str) -> Parameter:
    return helped(QgsProcessingParameterExtent("EXTENT", label, optional=True), help_text)


def crs(help_text: str) -> Parameter:
    return helped(QgsProcessingParameterCrs("CRS", "CRS", optional=True), help_text)


def file(name: str, label: str, help_text: str, kinds: str, optional: bool = False) -> Parameter:
    return helped(
        QgsProcessingParameterFile(name, label, optional=optional, fileFilter=f"{kinds};;{ALL_FILES}"), help_text
    )


def folder(name: str, label: str, help_text: str) -> Parameter:
    return helped(
        QgsProcessingParameterFile(name, label, QgsProcessingParameterFile.Behavior.Folder, optional=True), help_text
    )


def model(name: str = "MODEL", label: str = "Model", help_text: str = "", optional: bool = False) -> Parameter:
    return file(
        name, label, help_text or "The model file that an inversion, or Import model, wrote.", MODEL_FILES, optional
    )


def _output(parameter: Parameter, help_text: str, optional: bool, by_default: bool) -> Parameter:
    if optional:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    parameter.setCreateByDefault(by_default or not optional)
    return helped(parameter, help_text)


def raster_output(name: str, label: str, help_text: str, optional: bool = True, by_default: bool = False) -> Parameter:
    return _output(QgsProcessingParameterRasterDestination(name, label), help_text, optional, by_default)


def feature_output(
    name: str, label: str, help_text: str, kind: Any, optional: bool = True, by_default: bool = False
) -> Parameter:
    return _output(QgsProcessingParameterFeatureSink(name, label, kind), help_text, optional, by_default)


def file_output(
    name: str, label: str, help_text: str, kinds: str, optional: bool = True, by_default: bool = False
) -> Parameter:
    return _output(QgsProcessingParameterFileDestination(name, label, kinds), help_text, optional, by_default)


def folder_output(name: str, label: str, help_text: str) -> Parameter:
    return _output(QgsProcessingParameterFolderDestination(name, label), help_text, True, False)


def report_output(help_text: str) -> Parameter:
    return file_output("REPORT", "Report", help_text, "HTML files (*.html)", by_default=True)
