"""Showing that a design is far behind under a costly criterion, without compiling its kernels."""

import math

import numpy as np
from scipy.spatial import KDTree

from designdb.arrays import Floats
from designdb.criteria import Entry

# Past these, a screen would take longer than the compiled measure that it is to spare.
_MOST_POINTS, _MOST_DIMENSIONS = 1024, 7
_PROBES = (1000, 30_000)
_STANDARD_ERRORS = 6


def is_far_above(points: Floats, entry: Entry, limit: float) -> bool:
    """True only if the value is above `limit`: certainly, or for cvt by six standard errors."""
    n, d = points.shape
    if n > _MOST_POINTS or d > _MOST_DIMENSIONS:
        return False
    rng = np.random.default_rng(0)
    if entry.name == "star":
        return any(_worst_of_some_boxes(points, rng) > limit for _ in range(10))
    tree = KDTree(points % 1, boxsize=1.0) if entry.periodic else KDTree(points)
    for count in _PROBES:
        places = rng.random((count, d))
        if entry.name.endswith("cvt"):
            squares = tree.query(places)[0] ** 2
            least = squares.mean() - _STANDARD_ERRORS * squares.std() / math.sqrt(count)
        else:
            on_walls_too = np.clip(1.4 * places - 0.2, 0, 1)
            least = tree.query(places if entry.periodic else on_walls_too)[0].max()
        if least > limit:
            return True
    return False


def _worst_of_some_boxes(points: Floats, rng: np.random.Generator) -> float:
    n, d = points.shape
    corners = points[rng.integers(n, size=(_PROBES[0], d)), np.arange(d)]
    volumes = corners.prod(axis=1)
    opened = (points < corners[:, None]).all(axis=2).mean(axis=1)
    closed = (points <= corners[:, None]).all(axis=2).mean(axis=1)
    return float(np.maximum(volumes - opened, closed - volumes).max())
