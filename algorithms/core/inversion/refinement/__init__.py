"""Gives each compact body of a model its own contrast and extent, found from the data."""
