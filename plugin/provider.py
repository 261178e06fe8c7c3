"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .dependencies import missing_packages, remedy

ICON = Path(__file__).with_name("icon.svg")


class GeoInvertProvider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.missing = missing_packages()

    def id(self) -> str:
        return "geoinvert"

    def name(self) -> str:
        return "GeoInvert"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def warningMessage(self) -> str:
        return remedy(self.missing) if self.missing else ""

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:
        if self.missing:
            return
        from ..algorithms.toolbox.catalogue import ALGORITHMS

        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
