"""Packing a working store's winners into the shipped one."""

from collections import defaultdict
from dataclasses import replace

from builders import standing
from builders.catalogue import Selection
from designdb.core import progress
from designdb.core.errors import StoreError
from designdb.core.measurement import Measurement
from designdb.core.problem import Problem
from designdb.criteria import CRITERIA
from designdb.criteria.optimality import beats
from designdb.database import ingest
from designdb.database.published import constructions, published_values
from designdb.database.ranking import Standings
from designdb.database.stores import Stores
from designdb.store import archive
from designdb.store.folder import Store
from designdb.store.index import EVERY_SIZE
from designdb.store.records import Batch, Record, Search

# No archive ever leaves data/, so a better design must gain this share to be worth its space.
LEAST_GAIN = 0.002
# The packings and coverings whose records are contested in the last digits: any gain counts.
CONTESTED = (
    Selection(["maximin"], range(401), range(2, 3), latin=False),
    Selection(["maximin"], range(201), range(3, 4), latin=False),
    Selection(["minimax"], range(101), range(2, 3), latin=False),
)


def publish(working: Store, data: Store) -> int:
    """Add archives to `data`, and change none, so that every released id keeps loading.

    Returns the number of problems that have news.
    """
    stores = Stores({"shipped": data, "user": working})
    released = Stores({"shipped": data}).standings(EVERY_SIZE, EVERY_SIZE)
    standings = stores.standings(EVERY_SIZE, EVERY_SIZE)
    if not Stores({"user": working}).problems(EVERY_SIZE, EVERY_SIZE):
        raise StoreError(f"no search has run in {working.folder}")
    remeasured = _enter_winners_everywhere(stores, standings, released)
    batches: dict[str, Batch] = defaultdict(Batch)
    packed: set[tuple[str, str]] = set()
    news = _news(standings, released)
    for problem in progress.track(sorted(news), "packing"):
        winner = standings.winner(problem)
        searches = standings.searches[problem]
        proven = standings.is_proven(problem, winner.measured)
        record, points, _ = stores.design(winner.id, problem)
        if record.built_for is None:
            raise StoreError(f"{problem} is led by {record.id}, which was added, not built by us")
        # Each archive holds the designs that its searches name, so that it stands alone.
        if (problem.criterion, record.id) not in packed:
            packed.add((problem.criterion, record.id))
            batches[problem.criterion].designs.append((remeasured.get(record.id, record), points))
        # One search stands for all: their total effort tells `improve` what the problem has had.
        new = _unreleased(problem, standings, released)
        effort = round(sum(search.effort for search in new), 6)
        # A new search's seed, as the index keeps only one of two equal searches.
        seed = next((s.seed for s in new if s.design == record.id), (new or searches)[0].seed)
        batches[problem.criterion].searches.append(Search(problem, record.id, effort, seed, proven))
    if batches:
        data.receive(archive.encode(batch) for batch in batches.values())
        data.compact()
    return sum(len(batch.searches) for batch in batches.values())


def _unreleased(problem: Problem, standings: Standings, released: Standings) -> list[Search]:
    earlier = released.searches.get(problem, [])
    return [search for search in standings.searches[problem] if search not in earlier]


def _news(standings: Standings, released: Standings) -> set[Problem]:
    """The problems that are worth their space in an archive."""
    news = standings.searches.keys() - released.searches.keys()
    values, before = standing.best_values(standings), standing.best_values(released)
    contested = {problem for family in CONTESTED for problem in family.of(before)}
    for problem, old in before.items():
        new, loss = values[problem], CRITERIA[problem.criterion].loss
        if standings.is_proven(problem, new) and not released.is_proven(problem, old):
            news.add(problem)
        elif beats(loss(new), loss(old)):
            is_large = not abs(loss(old) - loss(new)) < LEAST_GAIN * abs(old.value)
            if is_large or problem in contested or _reaches_a_listed_value(problem, old, new):
                news.add(problem)
    # `improve` evens out the effort within these families, so all of it must be on record.
    for problem in contested:
        if any(search.effort for search in _unreleased(problem, standings, released)):
            news.add(problem)
    # A small gain is still needed where the next n would otherwise beat the problem.
    while True:
        shipped = before | {problem: values[problem] for problem in news}
        if not (
            overtaken := {p for p in standing.out_of_order(shipped) if values[p] != shipped[p]}
        ):
            return news
        news |= overtaken


def _reaches_a_listed_value(problem: Problem, old: Measurement, new: Measurement) -> bool:
    rows = [table[problem] for table in (published_values(), constructions()) if problem in table]
    return any(
        standing.verdict(problem, old, row) == "behind" != standing.verdict(problem, new, row)
        for row in rows
    )


def _enter_winners_everywhere(
    stores: Stores, standings: Standings, released: Standings
) -> dict[str, Record]:
    """Measure each winner in the other problems of its size. Returns those that gained a measure.

    A released winner has already met the released problems.
    """
    by_size = defaultdict(list)
    for problem in standings.searches:
        by_size[problem.n, problem.d].append(problem)
    remeasured = {}
    for problems in progress.track(sorted(by_size.values()), "measuring the winners"):
        new_problems = [problem for problem in problems if problem not in released.searches]
        winners = {standings.winner(problem).id: problem for problem in problems}
        for id, problem in sorted(winners.items()):
            rivalries = new_problems if id in released.field(problem) else problems
            if all(id in standings.field(rivalry) for rivalry in rivalries):
                continue
            record, points, _ = stores.design(id, problem)
            reachable = ingest.within_reach(points, standings, problem, rivalries)
            entered = ingest.entered(record, points, standings, reachable)
            if entered.measures != record.measures:
                remeasured[id] = replace(record, measures=entered.measures)
                standings.include((), Batch([(entered, points)]).scores())
    return remeasured
