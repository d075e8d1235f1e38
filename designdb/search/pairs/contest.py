"""A knock-out contest between ways of annealing.

Which way wins differs from cell to cell, so each gets a short trial and the better ones get the
rest of the work.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import cycle

from designdb import latin, progress
from designdb.arrays import Ints
from designdb.measurement import Measurement
from designdb.measures.dispatch import evaluate
from designdb.search.job import Job
from designdb.search.pairs.annealer import MELTED, Annealer, trial_cost
from designdb.search.pairs.symmetry import Symmetry, no_symmetry, symmetric_levels, symmetries
from designdb.search.resize import fitted

# Shares of the work: the three rounds, and before and after them.
_ROUNDS, _CALIBRATION, _REHEATING = (0.24, 0.22, 0.39), 0.06, 0.09
# Acceptances to reheat a good design to: enough to settle it, too little to melt it.
_WARM = (0.12, 0.04, 0.2, 0.02, 0.07)
# Trials for each free coordinate: the fewest that make annealing worth it, and with which an
# approach's trial says something.
_LEAST_SWEEPS, _TELLING_SWEEPS = 60, 300
_RUN_OVERHEAD_NANOSECONDS = 7e5
# Past this, the tables of the symmetries cost more than they could save.
_MOST_SYMMETRIC_COORDINATES = 100_000


@dataclass(frozen=True, order=True)
class Result:
    loss: float
    levels: Ints = field(compare=False)
    measured: Measurement = field(compare=False)
    method: str = field(compare=False)
    symmetry: str | None = field(compare=False)


def scored(job: Job, levels: Ints, method: str, symmetry: str | None = None) -> Result:
    measured = evaluate(latin.centres(levels), job.cell.criterion)
    return Result(job.entry.loss(measured), levels, measured, method, symmetry)


@dataclass
class _Approach:
    run: Callable[[float], Result]
    # The work of one trial for each free coordinate, and that past which restarting pays more
    # than cooling slower.
    sweep: float
    longest: float
    losses: list[float] = field(default_factory=list)

    def spend(self, work: float) -> None:
        runs = max(1, round(work / (self.longest + _RUN_OVERHEAD_NANOSECONDS)))
        length = max(work / runs - _RUN_OVERHEAD_NANOSECONDS, work / runs / 2)
        self.losses += [self.run(length).loss for _ in range(runs)]

    def promise(self) -> float:
        leading = sorted(self.losses)[: 1 + len(self.losses) // 8]
        return leading[0] + sum(leading) / len(leading)


class Contest:
    def __init__(self, job: Job, annealer: Annealer, best: Result, work: float) -> None:
        self._job, self._annealer, self._best, self._work = job, annealer, best, work
        self._symmetries = self._fitting_symmetries()

    def is_affordable(self) -> bool:
        return self._work >= _LEAST_SWEEPS * self._sweep(self._symmetries[0].order)

    def play(self, *pools: list[Result]) -> Result:
        """Each pool of designs, reheated, is one approach; so is each symmetry, from scratch."""
        work = self._work
        # Where the cell is large, calibrate with as few free coordinates as can be.
        is_large = work * _CALIBRATION < _TELLING_SWEEPS * self._sweep(1)
        pilot = self._symmetries[0 if is_large else -1]
        self._record(self._annealer.calibrate(work * _CALIBRATION, pilot), pilot)
        reheatings = [self._reheating(pool) for pool in pools if pool]
        fresh = [self._from_scratch(symmetry, MELTED) for symmetry in self._symmetries]
        if 3 * self._job.cell.d >= self._job.cell.n:  # so wide a design never quite freezes
            fresh.append(self._from_scratch(self._symmetries[-1], _WARM[0]))
        while sum(approach.sweep for approach in fresh) * _TELLING_SWEEPS > work * _ROUNDS[0]:
            if len(fresh) == 1:
                break
            fresh.pop()
        approaches = reheatings + fresh
        first, second, last = _ROUNDS
        rounds = [(first, len(approaches)), (second, 2 + len(approaches) // 5), (last, 1)]
        if len(fresh) == 1 and is_large:
            rounds = [(first / 2, len(approaches)), (first / 2 + second + last, 1)]
        for share, survivors in progress.track(rounds, "annealing"):
            del approaches[survivors:]
            for approach in progress.track(approaches, "approaches"):
                approach.spend(work * share / len(approaches))
            approaches.sort(key=_Approach.promise)
        self._reheating([self._best]).spend(work * _REHEATING)
        return self._best

    def _fitting_symmetries(self) -> list[Symmetry]:
        """The highest orders first. One that does not fit n may fit a few more points."""
        cell, rng = self._job.cell, self._job.rng
        if cell.n * cell.d > _MOST_SYMMETRIC_COORDINATES:
            return [no_symmetry(cell.n, cell.d)]
        found: dict[str, Symmetry] = {}
        for n in range(cell.n, cell.n + 2 + min(cell.n // 16, 2 * cell.d)):
            for symmetry in symmetries(cell._replace(n=n), rng):
                if n == cell.n or n % symmetry.order == 0:
                    found.setdefault(symmetry.name, symmetry)
        ordered = sorted(found.values(), key=lambda symmetry: -symmetry.order)
        return [*ordered, no_symmetry(cell.n, cell.d)]

    def _sweep(self, order: int) -> float:
        n, d, _, _ = self._job.cell
        return n * d / order * trial_cost(n, d, self._annealer.kind, order)

    def _fitted(self, levels: Ints) -> Ints:
        job = self._job
        if len(levels) == job.cell.n:
            return levels
        return latin.ranks(fitted(latin.centres(levels), job.cell, job.rng))

    def _record(self, levels: Ints, symmetry: Symmetry) -> Result:
        name = symmetry.name if symmetry.order > 1 else None
        return self._entered(scored(self._job, self._fitted(levels), "annealing", name))

    def _entered(self, result: Result) -> Result:
        self._best = min(self._best, result)
        return result

    def _reheating(self, pool: list[Result]) -> _Approach:
        turns = zip(cycle(pool), cycle(_WARM))

        def run(work: float) -> Result:
            start, warmth = next(turns)
            levels = self._annealer.anneal(start.levels, work, warmth)
            method = start.method + ("" if start.method.endswith("annealing") else " + annealing")
            return self._entered(scored(self._job, levels, method, start.symmetry))

        return _Approach(run, self._sweep(1), 2 * _TELLING_SWEEPS * self._sweep(1))

    def _from_scratch(self, symmetry: Symmetry, acceptance: float) -> _Approach:
        job, annealer = self._job, self._annealer

        def run(work: float) -> Result:
            levels = symmetric_levels(symmetry, job.rng)
            if symmetry.order == 1:
                return self._record(annealer.anneal(levels, work, acceptance), symmetry)
            levels = self._fitted(annealer.anneal(levels, work * 0.8, acceptance, symmetry))
            # Let go of the symmetry at the end: the nearest optimum may lack it.
            return self._record(annealer.anneal(levels, work * 0.2, _WARM[1]), symmetry)

        free = job.cell.n * job.cell.d / symmetry.order
        sweep = self._sweep(symmetry.order)
        return _Approach(run, sweep, sweep * max(40 * free, 1e4 / free))
