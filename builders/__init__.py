"""Offline bulk builds of the database: `python -m builders --help`."""
