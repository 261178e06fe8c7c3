"""QGIS layers for tests, and the parameters of the cases."""

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer

from geoinvert.ui.compat import new_field

from . import CASES, read_case
from .synthetic import UTM


def memory_layer(kind, shapes, crs=UTM, name="readings", **columns):
    """`shapes` are WKT, or None for no geometry."""
    layer = QgsVectorLayer(kind, name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    columns = {
        key: [getattr(cell, "item", lambda cell=cell: cell)() for cell in values] for key, values in columns.items()
    }
    kinds = {
        key: np.asarray([cell for cell in values if cell is not None]).dtype.kind for key, values in columns.items()
    }
    layer.dataProvider().addAttributes([new_field(key, kind) for key, kind in kinds.items()])
    layer.updateFields()
    features = []
    for row, shape in enumerate(shapes):
        features.append(feature := QgsFeature(layer.fields()))
        feature.setAttributes([values[row] for values in columns.values()])
        if shape:
            feature.setGeometry(QgsGeometry.fromWkt(shape))
    assert layer.dataProvider().addFeatures(features)[0]
    QgsProject.instance().addMapLayer(layer)
    return layer


def point_layer(x, y, crs=UTM, name="readings", **columns):
    return memory_layer("Point", [f"POINT({a:.12g} {b:.12g})" for a, b in zip(x, y)], crs, name, **columns)


def box(west, east, south, north):
    return f"POLYGON(({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


def csv_layer(path, crs=UTM, x="x", y="y"):
    return f"delimitedtext://{path.as_uri()}?xField={x}&yField={y}&crs={crs}"


def column(features, name):
    """As floats, with NaN for NULL."""
    return np.array([value if isinstance(value := feature[name], (int, float)) else np.nan for feature in features])


def case_run(name, **changes):
    """The algorithm and parameters with which a case is scored."""
    case, folder = read_case(name), CASES / name
    keys = {
        "cell": "CELL_SIZE",
        **{key: key.upper() for key in ("depth", "height", "lower", "upper", "noise", "noise_percent")},
    }
    parameters = {keys[key]: value for key, value in case.items() if key in keys}
    parameters.update({key.upper(): value for key, value in case.get("field", {}).items()})
    if (folder / "data.tif").exists():
        return f"invert{case['kind']}grid", {**parameters, "INPUT": str(folder / "data.tif"), **changes}
    parameters.update(INPUT=csv_layer(folder / "lines.csv"), LINE_FIELD="line")
    if case["kind"] == "fhem":
        keys = ("frequency", "geometry", "separation", "inphase", "quadrature")
        coils = [cell for coil in case["coils"] for cell in (*(coil[key] for key in keys), 1)]
        return "invertem", {**parameters, "HEIGHT_FIELD": "height", "COILS": coils, **changes}
    draped = {"VALUE_FIELD": "value", "ELEVATION_FIELD": "elevation", "DEM": str(folder / "dem.tif")}
    return "invertmagneticlines", {**parameters, **draped, **changes}
