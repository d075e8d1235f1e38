"""The recipe for free designs under the pair criteria that have a gradient."""

from collections.abc import Iterator, Sequence

from designdb.core import latin
from designdb.core.problem import Problem
from designdb.measures.pair_terms import DistanceTerm, KernelTerm, term_of
from designdb.numerics.costs.pairs import descent_nanoseconds, descent_step_nanoseconds
from designdb.search.free.descent import Descender
from designdb.search.job import Candidate, Job
from designdb.search.run import Found, search
from designdb.search.starts import evenly_spaced

# Past this n d, one step of L-BFGS-B could not be interrupted in time.
_LARGEST_DESCENT = 200_000
# With steps dearer than this at effort 1, too few could be taken to matter.
_DEAREST_STEP_NANOSECONDS = 3e8
# The Latin start's effort, as a share. Descent soon forgets the start under a distance criterion,
# and keeps each column's order under the others.
_DISTANCE_START_SHARE, _ORDER_START_SHARE = 0.2, 0.6
# That of a start from another criterion, and the fewest steps that can make use of one more start.
_OTHER_START_SHARE, _STEPS_FOR_OTHER_STARTS = 0.1, 200
# However small the effort, enough for L-BFGS-B to leave the levels.
_LEAST_STEPS = 15


def smooth(job: Job) -> Iterator[Candidate]:
    """The best Latin design, then gradient descent and basin hopping from it."""
    n, d, entry = job.problem.n, job.problem.d, job.entry
    term = term_of(entry, n, d)
    is_discrepancy, follows_distances = isinstance(term, KernelTerm), isinstance(term, DistanceTerm)
    if (n == 1 and not is_discrepancy) or (d == 1 and (is_discrepancy or entry.periodic)):
        yield evenly_spaced(n, d, to_the_walls=False)
        return
    step = descent_step_nanoseconds(n, d)
    steps = job.effort * descent_nanoseconds(n, d) / step
    descends = n * d <= _LARGEST_DESCENT and step <= max(1, job.effort) * _DEAREST_STEP_NANOSECONDS
    share = _DISTANCE_START_SHARE if follows_distances else _ORDER_START_SHARE
    latin_starts = [k for k, points in enumerate(job.starts) if latin.is_centred(points)]
    found = _searched(job, job.problem._replace(latin=True), share if descends else 1, latin_starts)
    yield Candidate(
        found.points, found.candidate.method, found.candidate.settings, measured=found.measured
    )
    if not descends:
        return
    free_starts = [points for points in job.starts if not latin.is_centred(points)]
    starts = [*free_starts[:1], found.points, *free_starts[1:]]
    if steps > _STEPS_FOR_OTHER_STARTS:
        others = [job.problem._replace(criterion=name) for name in entry.starts_from]
        starts += [_searched(job, other, _OTHER_START_SHARE).points for other in others]
    steps = max(steps, _LEAST_STEPS)
    descender = Descender(entry, steps, job.rng, follows_distances=follows_distances)
    points = descender.search(starts)
    yield Candidate(points, "gradient descent", {"descents": descender.descents})


def _searched(job: Job, problem: Problem, share: float, places: Sequence[int] = ()) -> Found:
    """From the job's starts at these places."""
    starts, seed = [job.starts[k] for k in places], int(job.rng.integers(2**63))
    ids = [job.start_ids[k] for k in places if job.start_ids]
    return search(problem, share * job.effort, seed, starts, job.workers, ids)
