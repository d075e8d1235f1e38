"""The L2 discrepancies beside SciPy's, and the reach of the star discrepancy."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import qmc

import designdb
from scripts.timing import cpu_seconds, print_table

_SCIPY_NAMES = {"cd2": "CD", "wd2": "WD", "md2": "MD", "l2-star": "L2-star"}


def beside_scipy() -> Iterator[tuple[object, ...]]:
    points = np.random.default_rng(0).random((10_000, 10))
    for name, method in _SCIPY_NAMES.items():
        ours = cpu_seconds(partial(designdb.measure, points, name))
        theirs = cpu_seconds(partial(qmc.discrepancy, points, method=method, workers=1), repeats=1)
        yield name, ours, theirs, theirs / ours


def star() -> Iterator[tuple[object, ...]]:
    designdb.measure(designdb.sample("random", 50, 4, seed=0), "star")  # compile first
    for n, d in ((10_000, 2), (500, 3), (100, 5), (100, 10), (1000, 7)):
        row: list[object] = [n, d]
        for method in ("random", "sobol"):
            points, start = designdb.sample(method, n, d, seed=0), time.process_time()
            found = designdb.measure(points, "star")
            bracket = f"{found.lower:.3g} to {found.upper:.3g}"
            row += [bracket if found.width else "exact", time.process_time() - start]
        yield tuple(row)


if __name__ == "__main__":
    print_table(("10,000 points in 10-D", "ours, s", "SciPy, s", "ratio"), beside_scipy())
    print()
    print_table(("n", "d", "random", "s", "Sobol'", "s"), star())
