"""Designs whose columns are periodic sequences, which pack best in few dimensions.

The first column counts 0..n-1. Each other one ranks (s + i p + q floor(i / r)) mod m, with
r = m / gcd(m, p), as in van Dam et al. (2007) and Husslage et al. (2011), but with any modulus m
near n. A column's profile is its smallest squared gap at each lag i - j; the profiles of a design
add up to a lower bound on its squared distances, so millions of designs a second can be ranked.
"""

import math

import numpy as np

from designdb.core import threads
from designdb.core.arrays import Floats32, Ints
from designdb.numerics.costs import pairs as costs
from designdb.numerics.jit import bare_kernel
from designdb.numerics.simd import (
    WIDTH,
    is_below,
    least,
    load,
    magnitude,
    padded,
    store,
    total,
)

# Of sequences, in one call of a kernel: Ctrl-C is heard only between calls.
_SCANNED_PER_CALL = 200_000_000
# No design's separation exceeds a grid's by more than this factor, plus this for each dimension.
_MOST_SEPARATION, _MOST_SEPARATION_PER_DIMENSION = 1.1, 0.05
# The sequences in the pool, for each point: one column can be chosen from more than several can.
_POOL_PER_POINT, _PLANAR_POOL_PER_POINT, _LEAST_POOL = 40, 400, 8
# A modulus is below n by less than this.
_MOST_SHORTFALL = 30


def periodic_designs(
    n: int, d: int, periodic: bool, nanoseconds: float, count: int, rng: np.random.Generator
) -> list[Ints]:
    """Up to `count` designs with the largest bounds, after about the given work."""
    # Lags longer than any separation do not matter.
    separation = (_MOST_SEPARATION + _MOST_SEPARATION_PER_DIMENSION * d) * n ** (1 - 1 / d)
    lags = padded(min(n - 1, math.ceil(separation)))
    affordable = nanoseconds / (2 if d > 2 else 1) / costs.sequence_nanoseconds(n, lags)
    most = n * (_POOL_PER_POINT if d > 2 else _PLANAR_POOL_PER_POINT)
    pool = _pool(n, periodic, int(min(affordable, most)) + _LEAST_POOL, rng)
    profiles = np.zeros((lags, padded(len(pool))), np.float32)
    _profile(pool, n, periodic, profiles, np.empty(n + lags + WIDTH, np.float32), *_scratch(n))
    if d > 2:
        _, distinct = np.unique(profiles[:, : len(pool)], axis=1, return_index=True)
        pool, kept = pool[distinct], profiles[:, distinct]
        profiles = np.zeros((lags, padded(len(pool))), np.float32)
        profiles[:, : len(pool)] = kept
    bounds, chosen = np.zeros(count, np.float32), np.zeros((count, d - 1), np.int64)
    scan = costs.scan_nanoseconds(len(pool), lags, d)
    scans = min(len(pool) ** (d - 2), 1 + int(nanoseconds / 2 / scan))
    in_order = scans == len(pool) ** (d - 2) and d <= 3
    step = max(1, _SCANNED_PER_CALL // len(pool))
    for first in range(0, scans, step):
        threads.stop_if_asked()
        size = min(step, scans - first)
        others = rng.integers(len(pool), size=(size, d - 2))
        if in_order:
            others[:] = np.arange(first, first + size)[:, None]
        _complete(profiles, len(pool), others, bounds, chosen, np.empty(lags, np.float32))
    ranked = [k for k in np.argsort(-bounds, kind="stable") if bounds[k] > 0]
    return [sequence_levels(pool[chosen[k]], n) for k in ranked]


def _scratch(n: int) -> tuple[Ints, Ints]:
    return np.empty(n, np.int64), np.empty(2 * n + 8, np.int64)


def sequence_levels(sequences: Ints, n: int) -> Ints:
    """The counting column, and one for each row (m, p, q, r, s, the order of ties)."""
    columns = np.tile(np.arange(n), (len(sequences) + 1, 1))
    for column, sequence in zip(columns[1:], sequences, strict=True):
        _rank(sequence, column, _scratch(n)[1])
    return columns.T.copy()


def _pool(n: int, periodic: bool, size: int, rng: np.random.Generator) -> Ints:
    """Sequences from the moduli nearest n outward."""
    further = range(n - 3, n - _MOST_SHORTFALL, -1)
    moduli = [n] if periodic else [n + 1, n, n - 1, n + 2, n - 2, n + 3, *further]
    parts, found = [], 0
    for repeat in range(4):
        for m in (m for m in moduli if m >= 2 and found < size):
            p = np.arange(1, m)
            r = m // np.gcd(p, m)
            half, short = 2 * p <= m, r < m
            # Each q with the steps p that need it: a step prime to m needs none.
            for q, used in (
                (0 * p, half),
                (1 - p, short),
                (0 * p + 1, short & half),
                (0 * p - 1, short & half),
            ):
                canonical = p if m > n else p - 1
                s = (canonical, 0 * p, *rng.integers(m, size=(2, m - 1)))[repeat]
                ties = rng.integers(2, size=m - 1)
                parts.append(np.column_stack([0 * p + m, p, q % m, r, s, ties])[used])
                found += len(parts[-1])
    pool = np.concatenate(parts)
    return pool[:size] if size >= len(parts[0]) else rng.permutation(parts[0])[:size]


@bare_kernel
def _rank(sequence: Ints, column: Ints, counts: Ints) -> None:
    """A counting sort of the sequence's first len(column) values."""
    m, p, q, r, value = sequence[0], sequence[1], sequence[2], sequence[3], sequence[4]
    n, until_jump = len(column), r
    for level in range(m + 1):
        counts[level] = 0
    for i in range(n):
        column[i] = value
        counts[value + 1] += 1
        until_jump -= 1
        value += p - (m if value + p >= m else 0)
        if until_jump == 0:
            value, until_jump = (value + q) % m, r
    for level in range(m):
        counts[level + 1] += counts[level]
    for step in range(n):
        i = n - 1 - step if sequence[5] else step
        value = column[i]
        column[i] = counts[value]
        counts[value] += 1


@bare_kernel
def _profile(
    pool: Ints,
    n: int,
    periodic: bool,
    profiles: Floats32,
    levels: Floats32,
    column: Ints,
    counts: Ints,
) -> None:
    """profiles[lag - 1, sequence] for the whole pool. O(n) a lag."""
    lags = len(profiles)
    period = n if periodic else 1e7
    for index in range(len(pool)):
        _rank(pool[index], column, counts)
        for i in range(n):
            levels[i] = column[i]
        for i in range(n, n + lags):
            levels[i] = levels[i - n] if periodic else 1e6
        for first_lag in range(1, lags + 1, WIDTH):
            smallest = load(levels, 0) * 0.0 + 1e6
            for i in range(n):
                gap = magnitude(load(levels, i + first_lag) - levels[i])
                smallest = least(least(gap, period - gap), smallest)
            store(levels, n + lags, smallest * smallest)
            for slot in range(WIDTH):
                profiles[first_lag - 1 + slot, index] = levels[n + lags + slot]


@bare_kernel
def _complete(
    profiles: Floats32, size: int, others: Ints, bounds: Floats32, chosen: Ints, sums: Floats32
) -> None:
    """For each row of `others`, try every sequence as the last column, and keep the best designs.

    The three lags that are shortest so far rule out nearly all of them, eight at a time.
    """
    lags, width = profiles.shape
    worst = 0
    for k in range(len(bounds)):
        worst = k if bounds[k] < bounds[worst] else worst
    for scan in range(len(others)):
        first = second = third = lags - 1
        for lag in range(lags - 1, -1, -1):
            sums[lag] = (lag + 1) ** 2
            for k in range(others.shape[1]):
                sums[lag] += profiles[lag, others[scan, k]]
            if sums[lag] < sums[first]:
                first, second, third = lag, first, second
            elif sums[lag] < sums[second]:
                second, third = lag, second
            elif sums[lag] < sums[third]:
                third = lag
        for start in range(0, width, WIDTH):
            ceiling = least(
                load(profiles, first * width + start) + sums[first],
                least(
                    load(profiles, second * width + start) + sums[second],
                    load(profiles, third * width + start) + sums[third],
                ),
            )
            if total(is_below(bounds[worst], ceiling)) == 0:
                continue
            for index in range(start, min(start + WIDTH, size)):
                bound = sums[first] + profiles[first, index]
                for lag in range(lags):
                    bound = min(bound, sums[lag] + profiles[lag, index])
                    if bound <= bounds[worst]:
                        break
                if bound > bounds[worst]:
                    bounds[worst], chosen[worst, 0] = bound, index
                    for k in range(others.shape[1]):
                        chosen[worst, k + 1] = others[scan, k]
                    for k in range(len(bounds)):
                        worst = k if bounds[k] < bounds[worst] else worst
