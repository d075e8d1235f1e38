"""Time-stepping, annealing and the full recipe side by side, as in figure 7 of Eliáš et al. (2020).

Each entry is the median covering radius of some runs, over that of the lattice A_d* at the same
density, with the median CPU seconds.
"""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np

from designdb.core import latin
from designdb.core.arrays import Floats
from designdb.core.problem import Problem
from designdb.geometry.covering import deepest_hole
from designdb.numerics.costs.geometry import cells_seconds
from designdb.numerics.costs.minimax import annealing_trial_seconds
from designdb.samplers.time_stepping import STEPS, stepped
from designdb.search.minimax.annealing import annealed
from designdb.search.run import search
from scripts.timing import print_table

SIZES = ((32, 2), (100, 2), (32, 3), (100, 3), (32, 5))


def methods(n: int, d: int, periodic: bool, effort: float) -> dict[str, Callable[[int], Floats]]:
    """Time-stepping and annealing each get about four modelled seconds at effort 1."""
    criterion, budget = "periodic-" * periodic + "minimax", 4 * effort
    runs: dict[int, Floats] = {}

    def by_stepping(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        steps = max(60, min(STEPS, int(budget / cells_seconds(n, d, periodic))))
        runs[seed] = stepped(rng.random((n, d)), periodic, steps, rng)
        return runs[seed]

    def by_annealing(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        start = latin.centres(latin.random_levels(n, d, rng))
        return annealed(
            start, periodic, math.ceil(budget / annealing_trial_seconds(n, d, periodic)), rng
        )[1]

    return {
        "time-stepping": by_stepping,
        "recipe, free": lambda seed: search(Problem(n, d, criterion, False), effort, seed).points,
        "time-stepping, Latinized": lambda seed: latin.nearest(runs[seed]),
        "annealing": by_annealing,
        "recipe, Latin": lambda seed: search(Problem(n, d, criterion, True), effort, seed).points,
    }


def rows(runs: int, effort: float) -> Iterator[list[object]]:
    for periodic in (True, False):
        for n, d in SIZES:
            lattice = math.sqrt(d * (d + 2) / (12 * (d + 1))) * (d + 1) ** (0.5 / d) * n ** (-1 / d)
            row: list[object] = ["torus" if periodic else "cube", n, d]
            for method in methods(n, d, periodic, effort).values():
                ratios, times = [], []
                for seed in range(runs):
                    start = time.process_time()
                    points = method(seed)
                    times.append(time.process_time() - start)
                    ratios.append(deepest_hole(points, periodic)[0] / lattice)
                row.append(f"{statistics.median(ratios):.3f} ({statistics.median(times):.1f} s)")
            yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scripts.compare_minimax", description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--effort", type=float, default=0.25)
    options = parser.parse_args()
    print_table(["", "n", "d", *methods(2, 2, True, 1)], rows(options.runs, options.effort))
