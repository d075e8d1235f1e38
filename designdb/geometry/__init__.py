"""Distances, Voronoi cells and covering radii, in the cube and on the torus."""
