"""The Latin recipe: structured starts and annealing under symmetries, in a knock-out contest.

Which approach wins differs from cell to cell, so each gets a short trial and the better ones get
the rest of the work.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle

from designdb import latin as latin_designs
from designdb import progress
from designdb.arrays import Ints
from designdb.measurement import Measurement
from designdb.measures.dispatch import evaluate
from designdb.search.job import Candidate, Job
from designdb.search.pairs.annealer import MAX_TABLE, MELTED, Annealer, trial_cost
from designdb.search.pairs.lattices import generators, lattice_levels
from designdb.search.pairs.sequences import periodic_designs
from designdb.search.pairs.symmetry import Symmetry, no_symmetry, symmetric_levels, symmetries
from designdb.search.resize import fitted
from designdb.search.starts import latinized_sobol

# Shares of the work: the three rounds of the contest, and last a reheating of the best design.
_ROUNDS, _REHEATING = (0.22, 0.2, 0.35), 0.08
_CALIBRATION, _STRUCTURE = 0.05, 0.1
# Acceptances to reheat a good design to: enough to settle it, too little to melt it.
_WARM = (0.12, 0.04, 0.2, 0.02, 0.07)
# With fewer trials than this for each coordinate, annealing loses to plain descent.
_LEAST_SWEEPS = 150
_RUN_OVERHEAD = 7e5


@dataclass(frozen=True)
class _Result:
    loss: float
    levels: Ints
    method: str
    measured: Measurement

    def candidate(self) -> Candidate:
        method, _, symmetry = self.method.partition(": ")
        settings = {"symmetry": symmetry} if symmetry else {}
        return Candidate(
            latin_designs.centres(self.levels), method, settings, measured=self.measured
        )


@dataclass
class _Approach:
    run: Callable[[float], _Result]
    # The work past which restarting pays more than cooling slower, and the least that is of use.
    longest: float
    shortest: float
    losses: list[float] = field(default_factory=list)

    def promise(self) -> float:
        leading = sorted(self.losses)[: 1 + len(self.losses) // 8]
        return leading[0] + sum(leading) / len(leading)


def latin(job: Job) -> Iterator[Candidate]:
    n, d, _, _ = job.cell
    work = job.effort * min(1.2e9 * min(max(1, n / 200), 7), 1.5e5 * (n * d) ** 2)
    starts = _structured_starts(job, work * _STRUCTURE)
    given = [_scored(job, latin_designs.ranks(points), "start") for points in job.starts]
    best = min(starts + given, key=_loss)
    yield best.candidate()
    annealer = Annealer(job.cell, best.levels, job.rng)
    sweeps = work / trial_cost(n, d, annealer.kind, 1) / (n * d)
    if n <= MAX_TABLE and sweeps >= _LEAST_SWEEPS:
        best = _Contest(job, annealer, best).play(starts, given, work)
        yield best.candidate()
    elif sweeps >= 1:
        levels = annealer.descend(best.levels, work * (1 - _STRUCTURE))
        best = min(best, _scored(job, levels, f"{best.method} + descent"), key=_loss)
        yield best.candidate()
    try:
        from designdb.search.exhaustive.pairs import proven_design
    except ImportError:
        return

    optimum = proven_design(job.cell, job.effort, latin_designs.centres(best.levels))
    if optimum is not None:
        yield Candidate(optimum, "exhaustive search", proven=True)


def _loss(result: _Result) -> float:
    return result.loss


def _scored(job: Job, levels: Ints, method: str) -> _Result:
    measured = evaluate(latin_designs.centres(levels), job.cell.criterion)
    return _Result(job.entry.loss(measured), levels, method, measured)


def _structured_starts(job: Job, work: float) -> list[_Result]:
    """Latinized Sobol' points, lattices and periodic sequences, the best first."""
    cell, rng = job.cell, job.rng
    n, d = cell.n, cell.d
    count = max(1, min(64, int(work / 3 / (0.2 * n * n * d + 1e5))))
    found = [(latin_designs.ranks(latinized_sobol(n, d, rng)), "Sobol'")]
    is_distance = cell.criterion.removeprefix("periodic-") in ("maximin", "audze-eglais", "phi")
    packs = is_distance and d <= 6 and 4 <= n <= 10_000
    if packs:
        designs = periodic_designs(
            n, d, job.entry.periodic, work * (2 if d <= 4 else 0.5), count, rng
        )
        found += [(levels, "periodic sequences") for levels in designs]
    if n > 2 and (job.entry.periodic or not packs):
        moduli = (n,) if job.entry.shifts else (n + 1,) if count == 1 else (n, n + 1)
        for modulus in moduli:
            placings = 1 if job.entry.shifts or modulus > n else min(count, 8)
            best = generators(cell, modulus, work / 2 / len(moduli), 1 + count // 12, rng)
            found += [(lattice_levels(g, modulus, cell, rng), "lattice") for g in best * placings]
    return sorted((_scored(job, *start) for start in found), key=_loss)


class _Contest:
    def __init__(self, job: Job, annealer: Annealer, best: _Result) -> None:
        self._job, self._annealer, self._best = job, annealer, best

    def play(self, starts: list[_Result], given: list[_Result], work: float) -> _Result:
        self._record(self._annealer.calibrate(work * _CALIBRATION), "annealing")
        approaches = [self._reheating(pool) for pool in (given, starts[:12]) if pool]
        approaches += map(self._from_scratch, self._symmetries())
        # A large cell cannot afford to try them all.
        while len(approaches) > 2 and sum(a.shortest for a in approaches) > work * _ROUNDS[0]:
            approaches.pop()
        rounds = zip(_ROUNDS, (len(approaches), 2 + len(approaches) // 5, 1), strict=True)
        for share, survivors in progress.track(list(rounds), "annealing"):
            del approaches[survivors:]
            for approach in progress.track(approaches, "approaches"):
                self._spend(approach, work * share / len(approaches))
            approaches.sort(key=_Approach.promise)
        self._spend(self._reheating([self._best]), work * _REHEATING)
        return self._best

    def _spend(self, approach: _Approach, work: float) -> None:
        runs = max(1, round(work / (approach.longest + _RUN_OVERHEAD)))
        length = max(work / runs - _RUN_OVERHEAD, work / runs / 2)
        approach.losses += [approach.run(length).loss for _ in range(runs)]

    def _record(self, levels: Ints, method: str) -> _Result:
        result = _scored(self._job, levels, method)
        self._best = min(self._best, result, key=_loss)
        return result

    def _symmetries(self) -> list[Symmetry]:
        """The highest orders first. One that does not fit n may fit a few more points."""
        cell, rng = self._job.cell, self._job.rng
        found: dict[str, Symmetry] = {}
        for n in range(cell.n, cell.n + 2 + min(cell.n // 16, 2 * cell.d)):
            for symmetry in symmetries(cell._replace(n=n), rng):
                if n == cell.n or n % symmetry.order == 0:
                    found.setdefault(symmetry.name, symmetry)
        ordered = sorted(found.values(), key=lambda symmetry: -symmetry.order)
        return [*ordered, no_symmetry(cell.n, cell.d)]

    def _lengths(self, order: int) -> tuple[float, float]:
        n, d, _, _ = self._job.cell
        free, cost = n * d / order, trial_cost(n, d, self._annealer.kind, order)
        return max(40 * free**2, 1e4) * cost, _LEAST_SWEEPS * free * cost

    def _reheating(self, pool: list[_Result]) -> _Approach:
        turns = zip(cycle(pool), cycle(_WARM))

        def run(work: float) -> _Result:
            start, warmth = next(turns)
            levels = self._annealer.anneal(start.levels, work, warmth)
            annealed = "annealing" in start.method
            return self._record(levels, start.method if annealed else f"{start.method} + annealing")

        longest, shortest = self._lengths(1)
        return _Approach(run, min(longest, 4 * shortest), shortest / 4)

    def _from_scratch(self, symmetry: Symmetry) -> _Approach:
        job, annealer = self._job, self._annealer

        def run(work: float) -> _Result:
            levels = symmetric_levels(symmetry, job.rng)
            if symmetry.order == 1:
                return self._record(annealer.anneal(levels, work, MELTED), "annealing")
            levels = annealer.anneal(levels, work * 0.8, MELTED, symmetry)
            if len(levels) > job.cell.n:
                levels = latin_designs.ranks(
                    fitted(latin_designs.centres(levels), job.cell, job.rng)
                )
            levels = annealer.anneal(levels, work * 0.2, _WARM[1])
            return self._record(levels, f"annealing: {symmetry.name}")

        return _Approach(run, *self._lengths(symmetry.order))
