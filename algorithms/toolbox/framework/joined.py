"""Writes results beside the attributes of the features they belong to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields

from ....ui.compat import new_field
from ...core.progress import Progress
from ...geodata.surveys import PointColumns
from ...geodata.table import Table
from .features import iterate
from .inputs import VectorSource
from .outputs import Look, Outputs, features_of


def write_beside_input(
    outputs: Outputs,
    name: str,
    source: VectorSource,
    points: PointColumns,
    table: Table,
    look: Look,
    progress: Progress,
) -> None:
    """`table` has a row for each of `points`. An input field that shares a result's name gets the prefix input_."""
    fields = QgsFields()
    taken = {column.lower() for column in (*table.columns, *source.features.fields().names())}
    for field in map(QgsField, source.features.fields()):
        if field.name().lower() in table.columns:
            while field.name().lower() in taken:
                field.setName(f"input_{field.name()}")
        fields.append(field)
    for column, values in table.columns.items():
        fields.append(new_field(column, values.dtype.kind))
    assert points.feature is not None
    starts_feature = iter(np.diff(points.feature, prepend=points.feature[0] - 1) != 0)

    def batches() -> Iterator[list[QgsFeature]]:
        originals, attributes = iterate(source, None, progress), []
        for batch in features_of(table, progress):
            for feature in batch:
                if next(starts_feature):
                    attributes = next(originals).attributes()
                feature.setAttributes(attributes + feature.attributes())
            yield batch

    outputs.features(name, fields, table.geometry, table.crs, batches(), look)
