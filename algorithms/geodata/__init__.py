"""Rasters, coordinate systems, survey files, outlines and reports: no QGIS."""
