"""Putting a design to work."""
