"""Turning a design of one size into a start for another."""

import numpy as np
from scipy.spatial import KDTree

from designdb.core import latin
from designdb.core.arrays import Floats
from designdb.core.problem import Problem
from designdb.criteria import CRITERIA

# Random places, of which a new point takes the emptiest.
_PROBES = 2000
# They are drawn from this far beyond the cube, and clipped, so that many lie on the walls.
_BEYOND = 0.15
# It varies the point that is removed where, as in a good design, many nearly tie.
_JITTER = 1.1


def fitted(points: Floats, problem: Problem, rng: np.random.Generator) -> Floats:
    """Drop or add random columns, then remove crowded points or add points in the holes."""
    n, d = problem.n, problem.d
    if points.shape[1] > d:
        points = points[:, np.sort(rng.choice(points.shape[1], d, replace=False))]
    elif points.shape[1] < d:
        extra = latin.random_levels(len(points), d - points.shape[1], rng)
        points = np.hstack([points, latin.centres(extra)])
    box = 1.0 if CRITERIA[problem.criterion].periodic else None
    while len(points) != n:
        tree = KDTree(points % 1 if box else points, boxsize=box)
        if len(points) > n:
            room = tree.query(tree.data, k=[2, 3] if len(points) > 2 else [2])[0].sum(axis=1)
            points = np.delete(points, np.argmin(room * rng.uniform(1, _JITTER, len(room))), axis=0)
        else:
            # On a wall, a new point leaves the old distances alone.
            probes = rng.random((_PROBES, d))
            if CRITERIA[problem.criterion].uses_walls:
                probes = np.clip((1 + 2 * _BEYOND) * probes - _BEYOND, 0, 1)
            points = np.vstack([points, probes[np.argmax(tree.query(probes)[0])]])
    return latin.nearest(points) if problem.latin else np.array(points, order="C")
