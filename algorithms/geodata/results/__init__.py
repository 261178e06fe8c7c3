"""What a run leaves: the model file, slices and outlines, put in place only when all are whole."""
