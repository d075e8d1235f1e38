"""Eliáš, Vořechovský and Sadílek (2020): frequency maps and integration, figures 8 to 11."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import permutations, product
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtri
from scipy.stats import qmc

import designdb
from designdb.core import latin
from designdb.core.arrays import Floats
from designdb.core.problem import Problem
from designdb.samplers.replicates import randomized
from designdb.search.run import search
from designdb.study import plots
from scripts.timing import print_table

PLANS = ("random Latin", "scrambled Sobol'", "minimax", "periodic-minimax", "periodic-phi")
FIBONACCI = np.array([1, 1, 2, 3, 5])


@cache
def optimised(criterion: str, n: int, d: int, seed: int) -> Floats:
    return search(Problem(n, d, criterion, True), 0.05, seed).points


def plans(plan: str, n: int, d: int, runs: int, searches: int = 1) -> Iterator[Floats]:
    """Replicates of a few searches stand in for the paper's independent searches.

    Periodic ones are put back on the bin centres, as the paper's Latin designs are.
    """
    rng = np.random.default_rng(0)
    for run in range(runs):
        if plan == "random Latin":
            yield latin.centres(latin.random_levels(n, d, rng))
        elif plan == "scrambled Sobol'":
            yield qmc.Sobol(d, rng=rng).random(n)
        else:
            replicate = randomized(optimised(plan, n, d, run % searches), plan, True, run)
            yield latin.nearest(replicate)


def frequencies(designs: Floats) -> Floats:
    """Equation 10: how often each Latin bin is sampled, over its fair share."""
    runs, n, d = designs.shape
    counts, _ = np.histogramdd(designs.reshape(-1, d), bins=n, range=[(0, 1)] * d)
    return counts * n ** (d - 1) / runs


def show_maps(title: str, sets: dict[str, Floats], picture: Path | None) -> None:
    maps = {name: frequencies(designs) for name, designs in sets.items()}
    print(f"\n{title}\n")
    print_table(
        ["designs", "count", "least frequency", "greatest", "in a corner"],
        ([name, len(sets[name]), f.min(), f.max(), f.flat[0]] for name, f in maps.items()),
    )
    if picture is not None:
        figure = plots.new_figure(2.7 * len(maps), 2.6)
        for axes, (name, f) in zip(figure.subplots(1, len(maps)), maps.items(), strict=True):
            wall = f if f.ndim == 2 else f[0]
            figure.colorbar(axes.imshow(wall, cmap="Greys", vmin=0, vmax=max(2, wall.max())))
            axes.set_title(name, fontsize=8)
        figure.savefig(picture)


def optimised_sets(sizes: list[tuple[int, int]], runs: int, searches: int) -> dict[str, Floats]:
    return {
        f"{plan}, n = {n}, d = {d}": np.array(list(plans(plan, n, d, runs, searches)))
        for plan, (n, d) in product(("minimax", "periodic-minimax"), sizes)
    }


def designs_within(n: int, criterion: str, radius: float) -> tuple[Floats, Floats]:
    """Every 2-D Latin design with a smaller covering radius, and their radii.

    Designs that leave a corner of the bins uncovered are dropped first, by bit masks.
    """
    places = (np.arange(n) + 0.5) / n
    gaps = abs(places[:, None] - np.linspace(0, 1, n + 1))
    if criterion == "periodic-minimax":
        gaps = np.minimum(gaps, 1 - gaps)
    covers = np.packbits(
        (np.hypot(gaps[:, None, :, None], gaps[:, None]) < radius).reshape(n, n, -1), axis=2
    )
    orders = np.array(list(permutations(range(n))), dtype=np.int8)
    covered = np.bitwise_or.reduce(covers[np.arange(n), orders], axis=1)
    orders = orders[np.bitwise_count(covered).sum(axis=1) == (n + 1) ** 2]
    designs = np.stack(np.broadcast_arrays(places, places[orders]), axis=2)
    radii = np.array([designdb.measure(points, criterion).value for points in designs])
    return designs[radii < radius], radii[radii < radius]


def enumerated_sets(n: int, limits: tuple[float, ...], periodic_limit: float) -> dict[str, Floats]:
    sets = {}
    for criterion, bounds in (("minimax", limits), ("periodic-minimax", (periodic_limit,))):
        designs, radii = designs_within(n, criterion, bounds[-1])
        sets[f"{criterion} = {radii.min():.4f}"] = designs[radii < radii.min() + 1e-9]
        if criterion == "minimax":
            sets |= {f"{criterion} < {limit}": designs[radii < limit] for limit in bounds}
    return sets


def function_errors(points: Floats) -> Floats:
    """Of the standard deviations of equations 11 and 12, and of the mean of equation 13."""
    d, normal = points.shape[1], ndtri(points)
    sobol = (abs(4 * points - 2) + FIBONACCI[:d]) / (1 + FIBONACCI[:d])
    found = (
        np.exp(-(normal**2)).sum(axis=1).std(ddof=1),
        normal.prod(axis=1).std(ddof=1),
        sobol.prod(axis=1).mean(),
    )
    return abs(np.array(found) - [math.sqrt(d * (5**-0.5 - 1 / 3)), 1, 1])


def three_functions(
    sizes: tuple[int, ...], dimensions: tuple[int, ...], runs: int, picture: Path | None
) -> None:
    names = ("std of exp", "std of prod", "mean of Sobol'")
    errors = {
        (d, n, plan): np.percentile(
            [function_errors(points) for points in plans(plan, n, d, runs)], [5, 50, 95], axis=0
        )
        for d, n, plan in product(dimensions, sizes, PLANS)
    }
    print(f"\nFigure 10: median error over {runs} runs\n")
    print_table(
        ["d", "n", "plan", *names],
        ([*key, *(f"{error:.2g}" for error in found[1])] for key, found in errors.items()),
    )
    if picture is None:
        return
    figure = plots.new_figure(11, 3 * len(dimensions))
    panels = figure.subplots(len(dimensions), 3, squeeze=False)
    for (row, d), (column, name), plan in product(enumerate(dimensions), enumerate(names), PLANS):
        low, median, high = np.array([errors[d, n, plan][:, column] for n in sizes]).T
        panels[row, column].loglog(sizes, median, ".-", label=plan)
        panels[row, column].fill_between(sizes, low, high, alpha=0.12)
        panels[row, column].set(title=f"{name}, d = {d}", xlabel="n", ylabel="error")
    panels[0, 0].legend(fontsize=7)
    figure.savefig(picture)


def chebyshev_errors(points: Floats) -> Floats:
    """Equation 29, for every mode up to the order ceil(n^(1/d)) in each coordinate."""
    n, d = points.shape
    order = math.ceil(n ** (1 / d) - 1e-9)
    exact_line = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(order + 1)])
    terms, exact = np.ones((n, 1)), np.ones(1)
    for column in points.T:
        terms = (terms[:, :, None] * chebvander(2 * column - 1, order)[:, None]).reshape(n, -1)
        exact = np.outer(exact, exact_line).ravel()
    return abs(terms.mean(axis=0) - exact).reshape((order + 1,) * d)


def chebyshev(n: int, runs: int, picture: Path | None) -> None:
    curves, rows = {}, []
    for d, plan in product((2, 3), (plan for plan in PLANS if plan != "minimax")):
        errors = np.array([chebyshev_errors(points) for points in plans(plan, n, d, runs)])
        modes = [k for k in np.ndindex(errors.shape[1:]) if k == tuple(sorted(k)) and any(k)]
        modes.sort(key=lambda k: k[::-1])
        pooled = [[errors[(slice(None), *each)] for each in permutations(k)] for k in modes]
        median, high = curves[d, plan] = np.percentile(pooled, [50, 95], axis=(1, 2))
        mixed = np.count_nonzero(modes, axis=1) > 1
        figures = median[mixed].mean(), high[mixed].mean(), high.max(), median[~mixed].mean()
        rows.append([d, plan, *(f"{figure:.2g}" for figure in figures)])
    print(f"\nFigure 11: errors averaged over modes; n = {n}, {runs} runs\n")
    print_table(
        ["d", "plan", "median", "95th percentile", "that of the worst mode", "one variable"], rows
    )
    if picture is None:
        return
    figure = plots.new_figure(12, 6)
    panels = figure.subplots(2, 2)
    for ((d, plan), curve), (row, name) in product(curves.items(), enumerate(("median", "95%"))):
        panels[row, d - 2].semilogy(curve[row].clip(1e-7), linewidth=0.6, label=plan)
        panels[row, d - 2].set(title=f"{name} error, d = {d}", xlabel="mode")
    panels[0, 0].legend(fontsize=7)
    figure.savefig(picture)


def run(quick: bool, pictures: Path | None = None) -> None:
    def picture(number: int) -> Path | None:
        return pictures and pictures / f"elias-{number}.png"

    if quick:
        searched = optimised_sets([(9, 2)], 500, 1)
        enumerated = enumerated_sets(7, (0.37,), 0.27)
    else:
        searched = optimised_sets([(9, 2), (36, 2), (9, 3)], 10_000, 8)
        enumerated = enumerated_sets(9, (0.30, 0.31, 0.32, 0.35), 0.24)
    show_maps("Figure 8: frequencies of optimised Latin designs", searched, picture(8))
    show_maps("Figure 9: frequencies over all optimal Latin designs", enumerated, picture(9))
    if quick:
        three_functions((16,), (2,), 20, picture(10))
    else:
        three_functions((16, 64, 256), (2, 3, 5), 100, picture(10))
    chebyshev(16 if quick else 1024, 10 if quick else 50, picture(11))
