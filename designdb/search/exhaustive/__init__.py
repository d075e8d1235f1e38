"""Exhaustive search of Latin designs, which proves optima."""
