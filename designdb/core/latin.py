"""Latin designs as integer levels 0..n-1 and as bin centres (level + 1/2) / n."""

import numpy as np
from numpy.typing import ArrayLike

from designdb.core.arrays import Floats, Ints


def centres(levels: ArrayLike) -> Floats:
    """The points of an (n, d) table of levels. Stored ids depend on this exact arithmetic."""
    table = np.ascontiguousarray(levels, dtype=np.float64)
    return (table + 0.5) / len(table)


def ranks(points: ArrayLike) -> Ints:
    """Each coordinate's rank in its column; ties keep the order of the rows."""
    order = np.argsort(points, axis=0, kind="stable")
    levels = np.empty(order.shape, dtype=np.int64)
    np.put_along_axis(levels, order, np.arange(len(order))[:, None], axis=0)
    return levels


def nearest(points: ArrayLike) -> Floats:
    """The Latin design closest to the points: each coordinate at the bin centre of its rank."""
    return centres(ranks(points))


def is_centred(points: Floats) -> bool:
    """Whether every column holds exactly the n bin centres: the store's meaning of Latin."""
    return bool((np.sort(points, axis=0) == centres(np.arange(len(points)))[:, None]).all())


def is_latin(points: Floats) -> bool:
    """Whether every column has one point in each of its n closed bins, centred or not."""
    n = len(points)
    place_in_bin = np.sort(points, axis=0) * n - np.arange(n)[:, None]
    rounding = 1e-14 * n
    return bool(((place_in_bin >= -rounding) & (place_in_bin <= 1 + rounding)).all())


def random_levels(n: int, d: int, rng: np.random.Generator) -> Ints:
    return rng.permuted(np.repeat(np.arange(n, dtype=np.int64)[:, None], d, axis=1), axis=0)
