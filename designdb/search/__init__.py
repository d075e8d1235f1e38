"""Searches for the best points of a cell, and the recipes that choose among them."""
