"""Rasters and features in any CRS, as surveys, surfaces and shapes in working metres."""
