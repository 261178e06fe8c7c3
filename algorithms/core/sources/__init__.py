"""Depth and shape of isolated sources from profiles (Salem and others, 2004)."""
