"""Layer styles, the model viewer and parameter widgets."""
