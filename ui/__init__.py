"""Layer styles, the model viewer and parameter widgets."""

# The toolbox asks for the coil table by this name, so that it need not import the widget.
COIL_WIDGET = "geoinvert_coils"
