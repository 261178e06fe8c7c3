"""How results look when they load. Nothing here needs a window, so the toolbox may use it."""
