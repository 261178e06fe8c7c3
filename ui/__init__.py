"""Layer styles, the model viewer and parameter widgets."""

# The toolbox asks for the coil table by this name, so that it need not import the widget.
COIL_WIDGET = f"{__name__}.coil_widget.CoilWrapper"
