"""Processing algorithms: declare parameters, read layers, call down, write outputs."""
