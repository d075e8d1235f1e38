"""Spending a given time on the stored problems where it is likeliest to pay."""

import os
import statistics
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from builders import standing
from builders.catalogue import Selection
from builders.saving import duration, saved
from builders.workers import Outcome, Pool, Task
from designdb.cli.console import say
from designdb.core.arrays import Floats
from designdb.core.problem import Problem
from designdb.criteria import CRITERIA, estimated_seconds
from designdb.criteria.optimality import beats
from designdb.database.published import constructions, published_values
from designdb.database.ranking import Standings
from designdb.database.stores import Stores
from designdb.search.resize import fitted
from designdb.store.folder import Store
from designdb.store.index import EVERY_SIZE
from designdb.store.records import Batch

# How much effort is worth on a problem, beside 1 on an ordinary one.
_BEHIND, _BEHIND_PER_PERCENT, _OUT_OF_ORDER, _MOST_OUT_OF_LINE = 20.0, 10.0, 1e4, 4.0
_SECONDS_PER_ROUND = 40
# Of a size that nobody has published, while it has had less effort than a listed neighbour.
_NEGLECTED = 1e3
# A good pattern often survives the loss or gain of this many points.
_PATTERN_REACH = 4


class Planner:
    """Ranks problems by need over the effort already spent, and gathers their starts."""

    def __init__(self, stores: Stores, selection: Selection, effort: float) -> None:
        self._stores, self._effort = stores, effort
        self.standings: Standings = stores.standings(EVERY_SIZE, EVERY_SIZE)
        self.values = standing.best_values(self.standings)
        self._problems = selection.of(self.values)
        self._rng = np.random.default_rng()
        self._unsaved: dict[str, Floats] = {}
        # Running, or failed.
        self._taken: set[Problem] = set()
        self._series = {
            problem: problems for problems in standing.series(self.values) for problem in problems
        }
        selected, neighbours = set(self._problems), standing.listed_neighbours(self.values)
        self._listed_neighbours = {p: near for p, near in neighbours.items() if p in selected}

    def _owed(self, problem: Problem) -> float:
        """The effort that an unlisted problem lacks, beside its listed neighbours."""
        listed = self._listed_neighbours.get(problem, ())
        most = max((standing.effort(self.standings, other) for other in listed), default=0)
        return round(most - standing.effort(self.standings, problem), 6)

    def needs(self) -> dict[Problem, float]:
        shortfalls, needs = standing.shortfalls(self.values), {}
        for problems in standing.series(self._problems):
            scatter = [abs(shortfalls[problem]) for problem in problems if problem in shortfalls]
            usual = statistics.median(scatter or [0.0]) + 1e-6
            for problem in problems:
                needs[problem] = 1 + min(
                    max(shortfalls.get(problem, 0) / usual, 0), _MOST_OUT_OF_LINE
                )
        for problem, published in (*published_values().items(), *constructions().items()):
            if (
                problem in needs
                and (lead := standing.lead(problem, self.values[problem], published))
                < -published.tolerance
            ):
                needs[problem] += _BEHIND + _BEHIND_PER_PERCENT * 100 * -lead / published.value
            elif problem in needs and published.proven:
                del needs[problem]
        for problem, listed in self._listed_neighbours.items():
            # It may be as far behind as they are, and nobody can tell.
            needs[problem] = max(needs[problem], *(needs.get(other, 0) for other in listed))
            if self._owed(problem) > 0:
                needs[problem] = _NEGLECTED
        for problem in standing.out_of_order(self.values):
            if problem in needs:
                needs[problem] = _OUT_OF_ORDER
        return {
            problem: need
            for problem, need in needs.items()
            if problem not in self._taken
            and not self.standings.is_proven(problem, self.values[problem])
        }

    def tasks(self, deadline: float) -> Iterator[Task]:
        while needs := self.needs():
            spent = {problem: standing.effort(self.standings, problem) for problem in needs}
            # By effort, not by seconds: a large problem would otherwise never have its turn.
            urgency = {problem: need / (spent[problem] + 0.1) for problem, need in needs.items()}
            planned = 0.0
            for problem in sorted(needs, key=urgency.__getitem__, reverse=True):
                if time.monotonic() >= deadline:
                    return
                # Ever longer searches, as a problem that resists short ones needs slower cooling.
                longer = 0 if needs[problem] == _OUT_OF_ORDER else spent[problem] / 2
                longer = min(max(longer, self._owed(problem)), 20 * self._effort)
                effort = round(max(self._effort, longer), 6)
                self._taken.add(problem)
                yield Task(problem, effort, int.from_bytes(os.urandom(4)), self._starts(problem))
                planned += estimated_seconds(problem, effort)
                if planned > _SECONDS_PER_ROUND:
                    break

    def _starts(self, problem: Problem) -> dict[str, Floats]:
        """The problem's best; those of the next n either way, and of the n nearby that is farthest
        ahead of the trend; and one of another d or criterion. Each is given by its id.
        """
        problems = self._series[problem]
        place = problems.index(problem)
        donors = [problem, *problems[place + 1 : place + 2], *problems[max(place - 1, 0) : place]]
        # One more on each side, as a trend needs both neighbours.
        nearby = problems[max(place - _PATTERN_REACH - 1, 0) : place + _PATTERN_REACH + 2]
        if leads := standing.shortfalls({other: self.values[other] for other in nearby}):
            donors.append(min(leads, key=leads.__getitem__))
        others = [problem._replace(d=problem.d + step) for step in (-1, 1)]
        others += [
            Problem(problem.n, problem.d, name, kind) for name in CRITERIA for kind in (True, False)
        ]
        others = [other for other in others if other in self.values and other != problem]
        if others:
            donors.append(others[self._rng.integers(len(others))])
        ids = dict.fromkeys(self.standings.winner(donor).id for donor in donors)
        return {id: fitted(self._points(id), problem, self._rng) for id in ids}

    def _points(self, id: str) -> Floats:
        return self._unsaved[id] if id in self._unsaved else self._stores.design(id).points

    def settled(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
        """A search that ends on a stored design leaves that design its own provenance."""
        for task, result in outcomes:
            if isinstance(result, Batch):
                [(record, points)] = result.designs
                if record.id in self.standings.field(task.problem) and (
                    stored := self._stores.fetch(record.id, task.problem)
                ):
                    result.designs = [(stored.record, points)]
            yield task, result

    def take_in(self, problem: Problem, batch: Batch) -> bool:
        """Returns whether the problem got better."""
        if not batch:
            return False
        self._taken.remove(problem)
        self._unsaved |= {record.id: points for record, points in batch.designs}
        self.standings.include(batch.searches, batch.scores())
        loss, before = CRITERIA[problem.criterion].loss, self.values[problem]
        for other in {problem, problem._replace(latin=False)} & self.values.keys():
            self.values[other] = self.standings.winner(other).measured
        return beats(loss(self.values[problem]), loss(before))


def improve(planner: Planner, store: Store, pool: Pool, seconds: float, save_every: float) -> None:
    """Designs are only ever added, so no problem can get worse."""
    start, searches, gains = time.monotonic(), 0, 0
    with (
        closing(pool.outcomes(planner.tasks(start + seconds))) as outcomes,
        closing(saved(planner.settled(outcomes), store, save_every)) as results,
    ):
        for task, batch in results:
            before, searches = planner.values[task.problem], searches + 1
            if planner.take_in(task.problem, batch):
                gains += 1
                left = duration(max(0, start + seconds - time.monotonic()))
                say(f"{task.problem}: {before} -> {planner.values[task.problem]} ({left} left)")
    say(f"{gains} of {searches} searches improved their problem.")
