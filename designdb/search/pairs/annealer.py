"""Annealing runs for one cell: how hot, how long, and what each costs."""

from typing import NamedTuple

import numpy as np

from designdb import latin, progress
from designdb.arrays import Ints
from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.geometry.distances import separation
from designdb.search.pairs.metropolis import ACCEPTED, GOAL, Best, Stage, metropolis
from designdb.search.pairs.potentials import DISCREPANCY, OVERLAP, POWER, Potential, potential
from designdb.search.pairs.state import new_state
from designdb.search.pairs.symmetry import Symmetry, no_symmetry, symmetric_levels

# A larger table of links would leave the cache, and lose to pricing from the coordinates.
MAX_TABLE = 2048
_NANOSECONDS_PER_CALL = 1e8
_STAGES = 16
_COLD = 1e-300
# The shares of swaps accepted where the order of a design sets in, and where it is frozen.
MELTED, FROZEN = 0.27, 0.04


class Walk:
    """One design under one potential, moved a stage at a time."""

    def __init__(
        self, levels: Ints, energy: Potential, symmetry: Symmetry, rng: np.random.Generator
    ) -> None:
        self._n, d = levels.shape
        has_table = symmetry.order == 1 and self._n <= MAX_TABLE
        self._state = new_state(levels, energy, symmetry, tabled=has_table)
        self._best = Best(self._state.columns.copy(), np.zeros(5))
        self._energy = energy
        if energy.kind == OVERLAP:
            # Each new best costs O(n^2), so those far below the balls' size go unrecorded.
            floor = energy.shape.unit * (1 - 1.2 / (d + 1))
            self._best.tally[GOAL] = max(squared_separation(levels, energy.periodic), floor // 1)
        self._loop = metropolis(energy.kind, energy.periodic, has_table)
        self._rng = rng
        self._cost = trial_cost(self._n, d, energy.kind, symmetry.order)

    def cool(self, nanoseconds: float, hot: float, cold: float, reach: int) -> float:
        """Returns the share of swaps accepted."""
        calls = int(nanoseconds / _NANOSECONDS_PER_CALL) + 1
        trials = int(nanoseconds / self._cost / calls) + 1
        before, ratio = self._best.tally[ACCEPTED], (cold / hot) ** (1 / calls)
        for call in range(calls):
            temperatures = hot * ratio**call, hot * ratio ** (call + 1)
            seed = int(self._rng.integers(2**63))
            stage = Stage(trials, *temperatures, min(reach, self._n - 1), seed)
            self._loop(self._energy.shape, self._state, self._best, stage)
        return float(self._best.tally[ACCEPTED] - before) / (calls * trials)

    @property
    def best(self) -> Ints:
        recorded, current = (
            columns[:, : self._n].T.astype(np.int64, order="C")
            for columns in (self._best.columns, self._state.columns)
        )
        if self._energy.kind != OVERLAP:
            return recorded
        periodic = self._energy.periodic
        return max(recorded, current, key=lambda levels: squared_separation(levels, periodic))


def squared_separation(levels: Ints, periodic: bool) -> int:
    return round((separation(latin.centres(levels), periodic) * len(levels)) ** 2)


def trial_cost(n: int, d: int, kind: int, order: int) -> float:
    """Nanoseconds on the reference core. Work is counted in these, so it never reads a clock."""
    term = {POWER: 2.5, OVERLAP: 1.3}.get(kind, 1.0)
    if order == 1 and n <= MAX_TABLE:
        return 40 + n * (0.8 + n / 1000) * term
    column = 0.3 if kind >= DISCREPANCY else 0.16
    return 80 + 12 * order + n * 0.8 * term + (n + 2 * order + 16) * d * column


def _reach(cell: Cell) -> int:
    """The most levels that a swap spans: about a third of the distance between neighbours.

    Trial runs favour shorter swaps for the sums over wide designs, and for Audze-Eglais.
    """
    n, d, criterion, _ = cell
    reach = 0.3 * n ** (1 - 1 / d)
    if criterion.endswith("maximin"):
        return max(2, round(reach))
    if criterion.endswith("audze-eglais"):
        reach *= min(1, (4 / d) ** 2)
    return max(1 if 2 * d > n else 2, round(reach * min(1, 1.3 - 1.7 * d / n)))


class _Reading(NamedTuple):
    acceptance: float
    temperature: float


class Annealer:
    def __init__(self, cell: Cell, start: Ints, rng: np.random.Generator) -> None:
        self.cell, self._rng, self._start = cell, rng, start
        self._periodic = CRITERIA[cell.criterion].periodic
        self._is_maximin = CRITERIA[cell.criterion].larger_is_better
        self._reach = _reach(cell)
        # For maximin, points are soft balls this much larger, squared, than the best yet packed.
        self._swell = 0.85 / (cell.d + 1)
        self._packed: float = squared_separation(start, self._periodic)
        self._readings: list[_Reading] = []
        self.kind = self._potential(start, 1.0).kind

    def _potential(self, levels: Ints, unit: float) -> Potential:
        return potential(self.cell._replace(n=len(levels)), self._start, unit)

    def _walk(self, levels: Ints, unit: float, symmetry: Symmetry | None = None) -> Walk:
        symmetry = symmetry or no_symmetry(*levels.shape)
        return Walk(levels, self._potential(levels, unit), symmetry, self._rng)

    def _stretch(self, n: int) -> float:
        """How squared distances in levels grow if the cell had n points."""
        return (n / self.cell.n) ** (2 - 2 / self.cell.d)

    def _unit(self, n: int) -> float:
        if not self._is_maximin:
            return self._packed
        return self._packed * self._stretch(n) * (1 + self._swell) + 1

    def note(self, levels: Ints) -> Ints:
        """Let a design raise the size of the balls."""
        if self._is_maximin:
            packed = squared_separation(levels, self._periodic) / self._stretch(len(levels))
            self._packed = max(self._packed, packed)
        return levels

    def descend(self, levels: Ints, nanoseconds: float) -> Ints:
        """Take only swaps that help, and shorten them as those grow rare."""
        if self._is_maximin:
            return self._inflate(levels, nanoseconds, None)
        reach, walk = 2 * self._reach, self._walk(levels, self._packed)
        for _ in progress.track(range(_STAGES), "descending"):
            if walk.cool(nanoseconds / _STAGES, _COLD, _COLD, reach) < 0.1:
                reach = max(2, reach * 2 // 3)
        return walk.best

    def _inflate(self, levels: Ints, nanoseconds: float, symmetry: Symmetry | None) -> Ints:
        """Grow the balls in steps that shrink as they jam."""
        growth = 1.0
        for _ in progress.track(range(_STAGES), "inflating"):
            packed = squared_separation(levels, self._periodic)
            walk = self._walk(levels, packed * (1 + growth) + 1, symmetry)
            heat = (packed * min(growth, self._swell) + 1) ** 2
            walk.cool(nanoseconds / _STAGES, heat / 3, heat / 30, self._reach)
            levels = self.note(walk.best)
            gain = squared_separation(levels, self._periodic) / packed - 1
            growth = min(max(2.5 * gain, growth / 2, self._swell / 3), 1.0)
        return levels

    def calibrate(self, nanoseconds: float, symmetry: Symmetry) -> Ints:
        """A first run, which finds the scale of the temperatures.

        For maximin that is the size of the balls. Otherwise the run steers its temperature by the
        share of swaps accepted, and records both.
        """
        levels = symmetric_levels(symmetry, self._rng)
        if self._is_maximin:
            return self._inflate(levels, nanoseconds, symmetry)
        walk = self._walk(levels, self._packed, symmetry)
        temperature, targets = 1.0, np.geomspace(0.5, 0.015, 30)
        slice_ = nanoseconds * 0.7 / len(targets)
        walk.cool(2 * slice_, _COLD, _COLD, self._reach)
        for factor, wanted in ((1e-3, False), (4.0, True)):
            for _ in range(60):
                if (walk.cool(slice_ / 8, temperature, temperature, self._reach) > 0.45) == wanted:
                    break
                temperature *= factor
        for target in targets:
            acceptance = max(walk.cool(slice_, temperature, temperature, self._reach), 1e-3)
            self._readings.append(_Reading(acceptance, temperature))
            temperature *= float(np.clip(0.9 * target / acceptance, 0.5, 1.3))
        return self.note(walk.best)

    def _temperature(self, acceptance: float) -> float:
        if self._is_maximin:
            # The energy of one contact sets the scale; the rest is fitted to trial runs.
            contact = (self._packed * self._swell + 1) ** 2
            return (
                contact * min(1.5, 1.1 * (30 / self.cell.n) ** 0.7) * (acceptance / MELTED) ** 0.8
            )
        acceptances, temperatures = np.sort(np.log(self._readings), axis=0).T
        return float(np.exp(np.interp(np.log(acceptance), acceptances, temperatures)))

    def anneal(
        self, levels: Ints, nanoseconds: float, acceptance: float, symmetry: Symmetry | None = None
    ) -> Ints:
        """From the temperature of that acceptance down to a local optimum. Never worse."""
        hot, cold = self._temperature(acceptance), self._temperature(min(FROZEN, acceptance / 5))
        walk = self._walk(levels, self._unit(len(levels)), symmetry)
        walk.cool(nanoseconds * (0.64 if self._is_maximin else 0.9), hot, cold, self._reach)
        if not self._is_maximin:
            walk.cool(nanoseconds * 0.1, cold, cold / 20, (self._reach + 2) // 2)
            return walk.best
        # Balls that barely overlap leave the energy to the few closest pairs.
        for shrink in (0.6, 0.3, 0.12):
            levels = walk.best
            unit = squared_separation(levels, self._periodic) * (1 + shrink * self._swell) + 1
            walk = self._walk(levels, unit, symmetry)
            heat = cold * shrink**2
            walk.cool(nanoseconds * 0.12, 3 * heat, heat * 0.7, (self._reach + 2) // 2)
        return self.note(walk.best)
