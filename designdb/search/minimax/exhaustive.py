"""Proofs of the best Latin design under either covering radius.

A design within radius r has a point within r of every probe, which prunes the search for designs
(branching.py). Each survivor is measured exactly, and the deepest hole of one that fails becomes
a new probe, so the probes grow dense just where they matter.

Symmetry splits the search into parts. Sort the sites into orbits under the cube's symmetries: part
k holds the designs whose first orbit is the k-th, turned so that they use one fixed site of it. On
the torus the same is done with the differences between points, and one point is at the origin.
"""

import itertools
import math
import os
from fractions import Fraction

import numpy as np

from designdb import latin
from designdb.arrays import Floats, Ints
from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.errors import ArgumentError
from designdb.geometry.covering import deepest_hole
from designdb.search.exhaustive.proof import TIE, Proof, Snapshot, check_request, drive
from designdb.search.exhaustive.symmetry import MAX_LISTED, too_many, with_images
from designdb.search.minimax.branching import Stack, as_bits, explore, sites_within
from designdb.search.minimax.swapping import quick_design

MAX_SITES = 10_000
MAX_DIMENSIONS = 6
_MOST_PROBES = 20_000
_WORK_PER_SLICE = 2e8
# By dimension, the most points whose proof takes about a second: in the cube, and on the torus.
_QUICK_TO = {2: (24, 19), 3: (10, 9), 4: (8, 5), 5: (5, 3), 6: (4, 3)}
_NODES = 10_000_000


def prove(
    cell: Cell,
    *,
    threshold: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    node_limit: int | None = None,
    counting: bool = True,
) -> Proof:
    """Search every Latin design of a minimax or periodic-minimax cell.

    With a `threshold`, also list the designs whose radius is at most that. A `checkpoint` file
    is written as the search goes, and resumed if it exists. `node_limit` ends this run early.
    Without `counting`, designs that only tie are pruned too, which can be far quicker.
    """
    threshold = check_request(cell, threshold)
    if cell.criterion not in ("minimax", "periodic-minimax"):
        raise ArgumentError(f"this search proves the minimax criteria, not {cell.criterion}")
    if not fits(cell.n, cell.d):
        raise ArgumentError(
            f"{cell} is past the limits of exhaustive search: "
            f"n^d <= {MAX_SITES:,} and d <= {MAX_DIMENSIONS}"
        )
    start = quick_design(cell.n, cell.d, CRITERIA[cell.criterion].periodic)
    search = Covers(cell, start, threshold, counting or threshold is not None)
    nodes = drive(search, checkpoint=checkpoint, node_limit=node_limit)
    return search.proof(nodes)


def proven_design(cell: Cell, effort: float, incumbent: Floats) -> Floats | None:
    """The optimum, if a search within the work that `effort` allows finishes."""
    periodic = CRITERIA[cell.criterion].periodic
    if cell.n > _QUICK_TO.get(cell.d, (0, 0))[periodic] or not fits(cell.n, cell.d):
        return None
    search = Covers(cell, latin.ranks(incumbent), None, counting=False)
    nodes = drive(search, node_limit=math.ceil(effort * _NODES))
    return search.proof(nodes).points if search.finished else None


def fits(n: int, d: int) -> bool:
    return d <= MAX_DIMENSIONS and n**d <= MAX_SITES


class Covers:
    """The search for every design as good as the best so far, or as the threshold."""

    def __init__(self, cell: Cell, start: Ints, threshold: float | None, counting: bool) -> None:
        self.cell, self.threshold, self.counting = cell, threshold, counting
        n, d = self.n, self.d = cell.n, cell.d
        self.periodic = CRITERIA[cell.criterion].periodic
        self.sites = np.indices((n,) * d).reshape(d, -1).T
        self.orbits = self._orbits()
        levels = self.sites.T[:, None, :] == np.arange(n)[:, None]
        self.level_demands = as_bits(levels.reshape(n * d, -1))
        self.best = start
        self.value = deepest_hole(latin.centres(start), self.periodic)[0]
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=d)))
        self.probes = corners[: 1 if self.periodic else None]
        # The designs kept, as site numbers, and their radii.
        self.kept: list[Ints] = []
        self.radii: list[float] = []
        words = self.level_demands.shape[1]
        self.stack = Stack(np.zeros(n, dtype=np.int64), *np.zeros((2, n + 1, words), np.uint64))
        self.part, self.depth = -1, -1
        self._list_demands()
        self._next_part()

    @property
    def finished(self) -> bool:
        return self.part > self.orbits.max()

    @property
    def limit(self) -> float:
        return max(self.value, self.threshold or 0) * (1 + TIE if self.counting else 1 - 2 * TIE)

    def advance(self, nodes: int) -> int:
        leaves = np.empty((8, self.n), dtype=np.int64)
        nodes = min(nodes, math.ceil(_WORK_PER_SLICE / self.demands.size) * 4)
        self.depth, visited, found = explore(
            self.demands, self.clashes, self.stack, self.depth, nodes, leaves
        )
        self._judge(leaves[:found])
        if self.depth < 0:
            self._next_part()
        return visited

    def proof(self, nodes: int) -> Proof:
        radii = np.array(self.radii)
        kept = self.sites[np.array(self.kept, dtype=np.int64).reshape(-1, self.n)]
        count = sum(self._stands_for(design) for design in kept[radii <= self.value * (1 + TIE)])
        designs = values = None
        if self.threshold is not None:
            within = radii <= self.threshold * (1 + TIE)
            designs, origins = with_images(kept[within], CRITERIA[self.cell.criterion])
            order = np.argsort(radii[within][origins], kind="stable")
            designs, values = designs[order], radii[within][origins][order]
        points = latin.centres(self.best[np.argsort(self.best[:, 0])])
        optima = max(1, math.ceil(count)) if self.counting else None
        return Proof(self.cell, self.finished, self.value, points, optima, nodes, designs, values)

    def snapshot(self) -> Snapshot:
        return self.stack._asdict() | {
            "place": np.array([self.part, self.depth]),
            "best": self.best,
            "value": np.array(self.value),
            "probes": self.probes,
            "kept": np.array(self.kept, dtype=np.int64).reshape(-1, self.n),
            "radii": np.array(self.radii),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.stack = Stack(*(snapshot[name] for name in Stack._fields))
        self.part, self.depth = snapshot["place"].tolist()
        self.best, self.value = snapshot["best"], float(snapshot["value"])
        self.probes = snapshot["probes"]
        self.kept, self.radii = list(snapshot["kept"]), snapshot["radii"].tolist()
        self._list_demands()
        self._list_clashes()

    def _orbits(self) -> Ints:
        """Each site's orbit, numbered outwards from a corner; -1 for a difference with a zero."""
        folded = np.sort(np.minimum(self.sites, self.n - 1 + self.periodic - self.sites), axis=1)
        usable = (folded[:, 0] > 0) | (not self.periodic or self.n == 1)
        keys = np.column_stack([((folded + 0.5 * (not self.periodic)) ** 2).sum(axis=1), folded])
        orbits = np.full(len(folded), -1)
        orbits[usable] = np.unique(keys[usable], axis=0, return_inverse=True)[1].ravel()
        return orbits

    def _orbits_of_differences(self, first: Ints, second: Ints) -> Ints:
        numbers = np.zeros((len(first), len(second)), dtype=np.int32)
        for k in range(self.d):
            numbers = numbers * self.n + (second[:, k] - first[:, k, None]) % self.n
        return self.orbits[numbers]

    def _stands_for(self, design: Ints) -> Fraction:
        """Its share of its mirror images: it is met once for each use of its first orbit."""
        if self.periodic:
            used = self._orbits_of_differences(design, design)
        else:
            used = self.orbits[np.ravel_multi_index(tuple(design.T), (self.n,) * self.d)]
        first = used[used >= 0].min()
        images = int((self.orbits == first).sum()) * (len(self.sites) if self.periodic else 1)
        return Fraction(images, int((used == first).sum()))

    def _covering(self, probes: Floats) -> np.ndarray:
        return sites_within(probes, (self.sites + 0.5) / self.n, self.limit, self.periodic)

    def _list_demands(self) -> None:
        self.demands = np.vstack([self.level_demands, self._covering(self.probes)])

    def _list_clashes(self) -> None:
        by_level = self.level_demands.reshape(self.d, self.n, -1)
        self.clashes = np.bitwise_or.reduce(by_level[np.arange(self.d), self.sites], axis=1)
        if self.periodic:
            rows = np.array_split(self.sites, len(self.sites) // 500 + 1)
            barred = (self._orbits_of_differences(some, self.sites) < self.part for some in rows)
            self.clashes |= np.vstack([as_bits(some) for some in barred])

    def _next_part(self) -> None:
        self.part += 1
        if self.finished:
            return
        self._list_clashes()
        # The torus has its first point at site 0 already.
        self.depth = int(self.periodic and self.n > 1)
        self.stack.path[0], self.stack.untried[0] = 0, 0
        self.stack.allowed[self.depth] = as_bits(self.orbits >= self.part)
        leader = np.arange(len(self.sites)) == np.argmax(self.orbits == self.part)
        self.stack.untried[self.depth] = as_bits(leader)

    def _judge(self, leaves: Ints) -> None:
        before, holes = self.limit, []
        for leaf in leaves:
            radius, hole = deepest_hole(latin.centres(self.sites[leaf]), self.periodic)
            if radius > self.limit:
                holes.append(hole)
                continue
            self.kept.append(leaf)
            self.radii.append(radius)
            if radius < self.value * (1 - TIE):
                self.best, self.value = self.sites[leaf], radius
        if holes and len(self.probes) < _MOST_PROBES:
            self.probes = np.vstack([self.probes, holes])
            self.demands = np.vstack([self.demands, self._covering(np.array(holes))])
        if self.limit < before:
            self.kept = [x for x, r in zip(self.kept, self.radii, strict=True) if r <= self.limit]
            self.radii = [radius for radius in self.radii if radius <= self.limit]
            self._list_demands()
        if (
            self.threshold is not None
            and self.threshold >= self.value
            and len(self.kept) > MAX_LISTED
        ):
            raise too_many()
