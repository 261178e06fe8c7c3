"""The ground that is solved for: mesh, terrain, geology, and models on them."""
