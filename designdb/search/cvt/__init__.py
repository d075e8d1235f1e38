"""Searches for a low cvt energy."""
