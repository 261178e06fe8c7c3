"""HTML reports, and the figures that they share with the viewer."""
