"""What happens to an output when it is added to the project."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
)

from ....ui.styles.stepping import RESULT_PROPERTY
from .inputs import wkt_of

_RANK_PROPERTY = "geoinvert/rank"


@dataclass(frozen=True)
class Look:
    """How an output loads: layers of higher `rank` lie on top."""

    style: Callable[[Any], None] | None = None
    rank: int = 0
    visible: bool = True


class Loader(QgsProcessingLayerPostProcessorInterface):
    # QGIS keeps only the C++ half of a post-processor alive.
    kept: ClassVar[deque[Loader]] = deque(maxlen=2000)

    def __init__(self, look: Look, result: str, must_sort: bool) -> None:
        super().__init__()
        self.look, self.result, self.must_sort = look, result, must_sort
        self.kept.append(self)

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        layer.setCustomProperty(RESULT_PROPERTY, self.result)
        layer.setCustomProperty(_RANK_PROPERTY, self.look.rank)
        # Made afresh on the main thread, so that it outlives the worker.
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(wkt_of(layer.crs())))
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
