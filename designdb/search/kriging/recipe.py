"""Basin hopping (Wales and Doye 1997) on the kriging variance, for Latin and for free designs.

The points descend freely. The variance itself keeps each column nearly even, so for a Latin design
a growing penalty then draws the coordinates to the bin centres of their ranks, at little loss.
"""

import math
from collections.abc import Iterator
from itertools import combinations, cycle, product

import numpy as np

from designdb.core import latin, progress
from designdb.core.arrays import Floats
from designdb.core.measurement import exact
from designdb.measures.kriging_variance import imse, imse_and_gradient
from designdb.numerics import lbfgs
from designdb.numerics.costs.purposes import kriging_gradients
from designdb.search.job import Candidate, Job
from designdb.search.starts import diagonal, latinized_sobol

# Gradients for one free descent, which by then has all but some 0.2% of its gain, and for each
# stage of the penalty.
_DESCENT_STEPS, _PENALTY_STEPS = 40, 8
# The penalty is one of these times the squared distance from the Latin design of the same ranks,
# beside n log(variance).
_PENALTIES = (0.5, 2.0, 8.0)
# Standard deviations of a hop, in turn: from one that mends a flaw to one that starts afresh.
_HOPS = (0.05, 0.1, 0.05, 0.2, 0.1, 0.5)
# The share of the gradients that is kept to finish the best design.
_FINISHING_SHARE = 0.15
# A descent ends when a step promises less than this share of the variance.
_CONVERGED = 1e-9
_FIRST_SCALE = 0.02
# Values that cost as much as one gradient.
_VALUES_PER_GRADIENT = 2


def either(job: Job) -> Iterator[Candidate]:
    n, d, _, is_latin = job.problem
    if n == 1:
        yield Candidate(diagonal(n, d), "the centre")
        return
    gradients = max(2, round(job.effort * kriging_gradients(n, d)))
    per_hop = _DESCENT_STEPS + is_latin * _PENALTY_STEPS * len(_PENALTIES)
    hops = max(1, int(gradients * (1 - _FINISHING_SHARE) / per_hop))
    share = min(1, gradients / per_hop)
    untried = [*job.starts[::-1]] or [latinized_sobol(n, d, job.rng)]
    best, least = untried[-1], math.inf
    for _, hop in zip(progress.track(range(hops), "descending"), cycle(_HOPS)):
        start = untried.pop() if untried else best + job.rng.normal(0, hop, (n, d))
        points = _descended(start, _DESCENT_STEPS * share)
        if is_latin:
            for penalty in _PENALTIES:
                points = _descended(points, _PENALTY_STEPS * share, penalty)
            points = latin.nearest(points)
        if (value := imse(points)) < least:
            best, least = points, value
    left = gradients - hops * per_hop
    best = _swapped(best, left * _VALUES_PER_GRADIENT) if is_latin else _descended(best, left)
    yield Candidate(best, "gradient descent", {"descents": hops}, measured=exact(imse(best)))


def _reflected(places: Floats) -> tuple[Floats, Floats]:
    """The places brought into the cube by mirrors at its walls, and the map's slope."""
    phase = (places + 1) % 2 - 1
    return np.abs(phase), np.where(phase < 0, -1.0, 1.0)


def _descended(start: Floats, steps: float, penalty: float = 0.0) -> Floats:
    n, position = len(start), start.flatten()
    state = lbfgs.new_state(np.ones(position.size), _FIRST_SCALE)
    reached = start
    for _ in progress.track(range(round(steps)), "descending"):
        points, slopes = _reflected(position.reshape(start.shape))
        variance, gradient = imse_and_gradient(points)
        value, gradient = n * math.log(variance), n / variance * gradient
        if penalty:
            offsets = points - latin.nearest(points)
            value += penalty * float(np.sum(offsets**2))
            gradient += 2 * penalty * offsets
        gradient = (gradient * slopes).ravel()
        verdict = lbfgs.review(state, position, value, gradient)
        if verdict == lbfgs.STALLED:
            break
        if verdict == lbfgs.ACCEPTED:
            reached = points
            if not lbfgs.step(state, position, gradient) > _CONVERGED * n:
                break
    return _reflected(reached)[0]


def _swapped(points: Floats, values: int) -> Floats:
    """Swap two coordinates of a column while that gains, if a whole round can be afforded."""
    n, d = points.shape
    least, gained = imse(points), True
    while gained and (values := values - d * math.comb(n, 2)) >= 0:
        gained = False
        for column, (first, second) in product(range(d), combinations(range(n), 2)):
            trial = points.copy()
            trial[[first, second], column] = points[[second, first], column]
            if (value := imse(trial)) < least:
                points, least, gained = trial, value, True
    return points
