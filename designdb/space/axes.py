"""A factor in the unit cube: its levels, whether they have an order, and distances along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designdb.core.arrays import Floats, Ints
from designdb.core.latin import ranks

# Two different categories are as far apart as the two levels of an ordered factor.
CATEGORY_GAP = 0.5


class Axis(NamedTuple):
    """One column of the unit cube. Each level of a discrete one lies at the centre of its share."""

    # None if continuous.
    levels: int | None = None
    ordered: bool = True
    # Where the shares begin and end, if the levels are weighted.
    edges: tuple[float, ...] = ()

    def level_at(self, column: Floats) -> Ints:
        if self.edges:
            return np.searchsorted(self.edges[1:-1], column, side="right").astype(np.int64)
        # The nudge puts 0.29, whose product with 100 is 28.999..., in bin 29.
        return bins(np.nextafter(column, 2), self.levels or 1)

    def centres(self, indices: Ints | Floats) -> Floats:
        if self.edges:
            return np.interp(indices + 0.5, np.arange(len(self.edges)), self.edges)
        return (indices + 0.5) / (self.levels or 1)

    def snap(self, column: Floats) -> Floats:
        """Each coordinate moved to the centre of its level."""
        return self.centres(self.level_at(column)) if self.levels else column

    def snap_unbiased(self, column: Floats) -> Floats:
        """As `snap`, but coordinates on the edge between two levels go up and down in turn."""
        turns = ranks(column[:, None])[:, 0] % 2
        return self.snap(column - 1e-9 * turns) if self.levels else column

    @property
    def least_gap(self) -> float:
        """No two levels are nearer."""
        return float(np.diff(self.edges).min()) if self.edges else 1 / (self.levels or 1)

    def is_coarse(self, n: int) -> bool:
        """Whether n runs must repeat a level, or may have to for its weight."""
        return self.levels is not None and (self.levels < n or bool(self.edges))


def bins(column: Floats, count: int) -> Ints:
    """The bin of each coordinate, of `count` equal ones. Those outside get the outermost."""
    return np.clip(np.floor(column * count), 0, count - 1).astype(np.int64)


def snapped(points: Floats, axes: Sequence[Axis]) -> Floats:
    result = points.copy()
    for k, axis in enumerate(axes):
        if axis.levels is not None:
            result[:, k] = axis.snap(points[:, k])
    return result


def squared_distances(first: Floats, second: Floats, axes: Sequence[Axis]) -> Floats:
    """From each row of `first` to each row of `second`."""
    total = np.zeros((len(first), len(second)))
    for k, axis in enumerate(axes):
        gaps = first[:, k, None] - second[:, k]
        total += gaps * gaps if axis.ordered else CATEGORY_GAP**2 * (gaps != 0)
    return total


def nearest_distances(points: Floats, others: Floats | None, axes: Sequence[Axis]) -> Floats:
    """From each point to the nearest of `others`, or with None to the nearest other point."""
    targets = points if others is None else others
    step = max(1, 2**16 // len(targets))
    nearest = np.empty(len(points))
    for start in range(0, len(points), step):
        block = squared_distances(points[start : start + step], targets, axes)
        if others is None:
            np.fill_diagonal(block[:, start:], np.inf)
        nearest[start : start + step] = block.min(axis=1)
    return np.sqrt(nearest)


def repeats(points: Floats) -> int:
    """How many rows equal an earlier one."""
    return len(points) - len(np.unique(points, axis=0))
