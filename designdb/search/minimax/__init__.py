"""Searches for a small covering radius, in the cube and on the torus."""
