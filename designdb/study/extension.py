"""More points for runs that are already made."""

import math

import numpy as np
from numpy.typing import ArrayLike

from designdb import criteria
from designdb.core import checks, progress
from designdb.core.arrays import Floats
from designdb.core.errors import warn
from designdb.core.latin import ranks
from designdb.measures.dispatch import evaluate
from designdb.search.free.bins import BinAnnealer
from designdb.search.plans import limits
from designdb.search.plans.axes import Axis, nearest_distances
from designdb.search.plans.objectives import own_search
from designdb.search.starts import latinized_sobol

# At effort 1, in units of about a nanosecond.
_ANNEALING_WORK = 1e9
_MEASURING_WORK = 1.5e9
_MOVE_OVERHEAD = 1e5
# A near repeat is this share of a random point's median distance from the nearest point, or less.
_NEAR_REPEAT = 0.4
_RANDOM_PLACES = 256
# With more new points than this, the empty bins combine in so many ways that nothing is forced.
_MOST_FORCED = 32


def extend(
    points: ArrayLike,
    m: int,
    criterion: str = "maximin",
    *,
    latin: bool = True,
    effort: float = 1.0,
    seed: int | None = 0,
) -> Floats:
    """The old points, unchanged, and then m more that make the whole good by a criterion.

    Parameters
    ----------
    points : array_like or Design
        The (n, d) old points, in the unit cube.
    m : int
        The number of new points.
    criterion : str
        A criterion or a purpose.
    latin : bool
        If True, each column is cut into n + m bins and the new points take centres of empty ones.
        The whole is then a Latin hypercube, unless two old points share a bin. If False, the new
        points go anywhere, which is better for adding a few.
    effort : float
        Multiplies the work of the search.
    seed : int or None
        The same seed gives the same points. None draws a fresh one.

    Returns
    -------
    ndarray
        The (n + m, d) points.

    Raises
    ------
    ArgumentError
        If an argument is wrong or past a limit.
    InputError
        If the old points are not a table of numbers in [0, 1].

    Warns
    -----
    DesignDBWarning
        If the Latin rule puts a new point next to an old one.

    Examples
    --------
    >>> import designdb
    >>> designdb.extend(designdb.get(10, 2), 10, effort=0.1).shape
    (20, 2)
    """
    old = checks.unit_points(points)
    m = checks.whole_number(m, "m", least=0)
    total, d = checks.size(len(old) + m, old.shape[1])
    entry = criteria.criterion(criterion)
    latin, effort = checks.flag(latin, "latin"), checks.effort(effort)
    rng = np.random.default_rng(checks.seed(seed))
    if m == 0:
        return old
    if latin:
        whole = _latin_extension(old, m, entry, effort, rng)
        _warn_of_near_repeat(old, whole[-m:])
        return whole
    limits.check_size(total, d, searched=True)
    if objective := own_search(entry):
        from designdb.search.plans.recipe import free_runs

        return np.vstack([old, free_runs(old, m, objective, effort, rng)])
    from designdb.search.plans.extending import freed

    trials = effort * _MEASURING_WORK / (_MOVE_OVERHEAD + _measuring_work(entry, total, d))
    start = _latin_extension(old, m, entry, effort, rng)
    return freed(start, m, entry, int(min(trials, effort * 500 * m * d)), rng)


def _warn_of_near_repeat(old: Floats, new: Floats) -> None:
    if len(new) > _MOST_FORCED:
        return
    axes = [Axis()] * old.shape[1]
    distances = nearest_distances(new, old, axes)
    places = np.random.default_rng(0).random((_RANDOM_PLACES, old.shape[1]))
    usual = np.median(nearest_distances(places, np.vstack([old, new]), axes))
    if distances.min() < _NEAR_REPEAT * usual:
        warn(
            f"to keep the whole Latin, new point {distances.argmin() + 1} lies only "
            f"{distances.min():.2g} from an old one, where a random point would lie {usual:.2g} "
            "from the nearest; --free (in Python, latin=False) drops the Latin rule"
        )


def _latin_extension(
    old: Floats, m: int, entry: criteria.Entry, effort: float, rng: np.random.Generator
) -> Floats:
    total, d = len(old) + m, old.shape[1]
    stand_in = criteria.CRITERIA[entry.stand_in or entry.name]
    annealer = BinAnnealer(old, m, stand_in, rng)
    trials = min(effort * _ANNEALING_WORK / annealer.trial_work, effort * 10_000 * m * d)
    runs = max(1, round(trials / (1000 * m * d)))
    measurements = effort * _MEASURING_WORK / _measuring_work(entry, total, d)
    best, best_rank = old, None
    for _ in progress.track(range(runs), "extending"):
        annealer.place(ranks(latinized_sobol(m, d, rng)))
        annealer.anneal(math.ceil(trials / runs))
        loss = 0.0
        if stand_in is not entry and measurements >= 10 * runs:
            loss = _improve(annealer, entry, int(min(measurements / runs, 40 * m * d)))
        elif runs > 1 and entry.larger_is_better:
            loss = entry.loss(evaluate(annealer.points(), entry.name))
        # The energy leaves out pairs of old points, so it decides when those settle the criterion.
        rank = (loss, annealer.energy() if runs > 1 else 0.0)
        if best_rank is None or rank < best_rank:
            best, best_rank = annealer.points(), rank
    return best


def _measuring_work(entry: criteria.Entry, n: int, d: int) -> float:
    if entry.most_points is not None and n > entry.most_points:
        return math.inf
    if entry.stand_in is None:
        return n * n * d
    return 1e5 + 1e9 * entry.cost(n, d, entry.periodic)


def _improve(annealer: BinAnnealer, entry: criteria.Entry, trials: int) -> float:
    """Keep each random move that leaves the criterion itself no worse; return the loss."""
    least = entry.loss(evaluate(annealer.points(), entry.name))
    for _ in range(trials):
        move = annealer.random_move()
        annealer.exchange(*move)
        loss = entry.loss(evaluate(annealer.points(), entry.name))
        if loss <= least:
            least = loss
        else:
            annealer.exchange(*move)
    return least
