"""Other programs' models."""
