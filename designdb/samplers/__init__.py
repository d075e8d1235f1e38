"""Constructions that take a size and a seed, and have no objective."""
