"""Finds missing Python packages, and says how to get them on this platform."""

from __future__ import annotations

import importlib
import sys

REQUIRED = ("numpy", "scipy", "pyproj", "rasterio", "shapely", "matplotlib")


def missing_packages() -> list[str]:
    missing = []
    for name in REQUIRED:
        try:
            importlib.import_module(name)
        except Exception:  # A package built against other libraries can raise anything.
            missing.append(name)
    return missing


def remedy(missing: list[str], platform: str = sys.platform) -> str:
    """pip is never advised: its builds of rasterio and pyproj bring their own GDAL and PROJ, which can crash QGIS."""
    system_names = " ".join(f"python3-{name}" for name in missing)
    if platform == "win32":
        advice = f"Run OSGeo4W Setup from the Start menu, choose Advanced Install, and add {system_names}"
    elif platform == "darwin":
        advice = (
            "Install a QGIS that has them, such as conda-forge's (conda install -c conda-forge qgis "
            f"{' '.join(missing)})"
        )
    else:
        advice = f"Install them with your package manager (on Debian and Ubuntu: sudo apt-get install {system_names})"
    return f"GeoInvert needs Python packages that this QGIS lacks: {', '.join(missing)}. {advice}, then restart QGIS."
