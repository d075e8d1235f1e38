"""The Latin search for the criteria that sum over pairs of points."""
