"""The helicopter EM inversion."""
