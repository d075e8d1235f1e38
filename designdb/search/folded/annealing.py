"""Simulated annealing by swaps, for a product kernel that depends on the gaps round the torus."""

import math

import numpy as np

from designdb.core.arrays import Floats, Ints
from designdb.numerics import random
from designdb.numerics.costs.purposes import swaps_per_call
from designdb.numerics.jit import fast_kernel
from designdb.search.cooling import stages

# The last temperature over the first.
_COOLING = 0.01


def annealed(
    start: Ints, factors: Floats, trials: float, warmth: float, rng: np.random.Generator
) -> Ints:
    """The levels after annealing. The first temperature is `warmth` times a point's energy."""
    n = len(start)
    columns = start.T.copy()
    # Twice over, so that a gap plus n needs no modulus.
    table = np.tile(factors, 2)
    products = np.ones((n, n))
    for levels in columns:
        products *= table[n + levels[:, None] - levels]
    hottest = warmth * (products.sum() / n - n)
    state, ratios = random.new_state(rng), np.empty(n)
    for temperature, each in stages(hottest, _COOLING, trials, swaps_per_call(n)):
        _swap(columns, table, products, temperature, each, state, ratios)
    return columns.T


@fast_kernel
def _swap(
    columns: Ints,
    table: Floats,
    products: Floats,
    temperature: float,
    trials: int,
    state: random.State,
    ratios: Floats,
) -> None:
    """Metropolis trials. A swap changes two rows of `products`, by reciprocal ratios: O(n)."""
    d, n = columns.shape
    for _ in range(trials):
        levels = columns[random.below(state, d)]
        first = random.below(state, n)
        second = (first + 1 + random.below(state, n - 1)) % n
        old, new = levels[first], levels[second]
        for j in range(n):
            ratios[j] = (
                table[np.uint64(n + new - levels[j])] / table[np.uint64(n + old - levels[j])]
            )
        ratios[first] = ratios[second] = 1.0
        change = 0.0
        for j in range(n):
            change += (ratios[j] - 1) * (products[first, j] - products[second, j] / ratios[j])
        if 2 * change < -temperature * math.log(1 - random.uniform(state)):
            for j in range(n):
                products[j, first] = products[first, j] = products[first, j] * ratios[j]
                products[j, second] = products[second, j] = products[second, j] / ratios[j]
            levels[first], levels[second] = new, old
