"""The toolbox algorithms and the two layers below them."""
