"""Geometric cooling, in stages that are short enough to be interrupted."""

import math
from collections.abc import Iterator

from designdb.core import progress

_LEAST_STAGES = 30


def stages(
    hottest: float, cooling: float, trials: float, most_trials_each: int
) -> Iterator[tuple[float, int]]:
    """The temperature and the trials of each. `cooling` is the last temperature over the first."""
    count = max(_LEAST_STAGES, math.ceil(trials / most_trials_each))
    for stage in progress.track(range(count), "annealing"):
        yield hottest * cooling ** (stage / (count - 1)), int(trials / count)
