"""Meshes, kernels, operators and solvers on arrays in metres: no files, no CRS, no QGIS."""
