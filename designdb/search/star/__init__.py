"""Searches for a low star discrepancy."""
