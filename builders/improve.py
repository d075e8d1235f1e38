"""Spending a given time on the stored cells where it is likeliest to pay."""

import os
import statistics
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from builders import standing
from builders.catalogue import Selection
from builders.cost import estimated_seconds
from builders.saving import duration, saved
from builders.workers import Outcome, Pool, Task
from designdb.arrays import Floats
from designdb.cell import Cell
from designdb.cli.console import say
from designdb.criteria import CRITERIA
from designdb.published import published_values
from designdb.ranking import Standings, beats
from designdb.search.resize import fitted
from designdb.shelf import Shelf
from designdb.store.folder import Store
from designdb.store.index import EVERY_SIZE
from designdb.store.records import Batch

# How much effort is worth on a cell, beside 1 on an ordinary one.
_BEHIND, _BEHIND_PER_PERCENT, _OUT_OF_ORDER, _MOST_OUT_OF_LINE = 20.0, 10.0, 1e4, 4.0
_SECONDS_PER_ROUND = 40


class Planner:
    """Ranks cells by need over the effort already spent, and gathers their starts."""

    def __init__(self, shelf: Shelf, selection: Selection, effort: float) -> None:
        self._shelf, self._effort = shelf, effort
        self.standings: Standings = shelf.standings(EVERY_SIZE, EVERY_SIZE)
        self.values = standing.best_values(self.standings)
        self._cells = selection.of(self.values)
        self._rng = np.random.default_rng()
        self._unsaved: dict[str, Floats] = {}
        # Running, or failed.
        self._taken: set[Cell] = set()
        self._series = {cell: cells for cells in standing.series(self.values) for cell in cells}

    def needs(self) -> dict[Cell, float]:
        shortfalls, needs = standing.shortfalls(self.values), {}
        for cells in standing.series(self._cells):
            scatter = [abs(shortfalls[cell]) for cell in cells if cell in shortfalls]
            usual = statistics.median(scatter or [0.0]) + 1e-6
            for cell in cells:
                needs[cell] = 1 + min(max(shortfalls.get(cell, 0) / usual, 0), _MOST_OUT_OF_LINE)
        for cell, published in published_values().items():
            if (
                cell in needs
                and (lead := standing.lead(cell, self.values[cell], published))
                < -published.tolerance
            ):
                needs[cell] += _BEHIND + _BEHIND_PER_PERCENT * 100 * -lead / published.value
            elif cell in needs and published.proven:
                del needs[cell]
        for cell in standing.out_of_order(self.values):
            if cell in needs:
                needs[cell] = _OUT_OF_ORDER
        return {
            cell: need
            for cell, need in needs.items()
            if cell not in self._taken and not self.standings.is_proven(cell, self.values[cell])
        }

    def tasks(self, deadline: float) -> Iterator[Task]:
        while needs := self.needs():
            spent = {cell: sum(s.effort for s in self.standings.searches[cell]) for cell in needs}
            # By effort, not by seconds: a large cell would otherwise never have its turn.
            urgency = {cell: need / (spent[cell] + 0.1) for cell, need in needs.items()}
            planned = 0.0
            for cell in sorted(needs, key=urgency.__getitem__, reverse=True):
                if time.monotonic() >= deadline:
                    return
                # Ever longer searches, since a cell that resists short ones needs slower cooling.
                longer = (
                    0 if needs[cell] == _OUT_OF_ORDER else min(spent[cell] / 2, 20 * self._effort)
                )
                effort = round(max(self._effort, longer), 6)
                self._taken.add(cell)
                yield Task(cell, effort, int.from_bytes(os.urandom(4)), self._starts(cell))
                planned += estimated_seconds(cell, effort)
                if planned > _SECONDS_PER_ROUND:
                    break

    def _starts(self, cell: Cell) -> tuple[Floats, ...]:
        """The cell's best; those of the next n either way; one of another d or criterion."""
        cells = self._series[cell]
        place = cells.index(cell)
        donors = [cell, *cells[place + 1 : place + 2], *cells[max(place - 1, 0) : place]]
        others = [cell._replace(d=cell.d + step) for step in (-1, 1)]
        others += [Cell(cell.n, cell.d, name, kind) for name in CRITERIA for kind in (True, False)]
        others = [other for other in others if other in self.values and other != cell]
        if others:
            donors.append(others[self._rng.integers(len(others))])
        return tuple(fitted(self._points(donor), cell, self._rng) for donor in donors)

    def _points(self, cell: Cell) -> Floats:
        id = self.standings.winner(cell).id
        return self._unsaved[id] if id in self._unsaved else self._shelf.held(id).points

    def settled(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
        """A search that ends on a stored design leaves that design its own provenance."""
        for task, result in outcomes:
            if isinstance(result, Batch):
                [(record, points)] = result.designs
                if record.id in self.standings.field(task.cell) and (
                    held := self._shelf.fetch(record.id, task.cell)
                ):
                    result.designs = [(held.record, points)]
            yield task, result

    def take_in(self, cell: Cell, batch: Batch) -> bool:
        """Returns whether the cell got better."""
        if not batch:
            return False
        self._taken.remove(cell)
        self._unsaved |= {record.id: points for record, points in batch.designs}
        self.standings.include(batch.searches, batch.scores())
        loss, before = CRITERIA[cell.criterion].loss, self.values[cell]
        for other in {cell, cell._replace(latin=False)} & self.values.keys():
            self.values[other] = self.standings.winner(other).measured
        return beats(loss(self.values[cell]), loss(before))


def improve(planner: Planner, store: Store, pool: Pool, seconds: float, save_every: float) -> None:
    """Designs are only ever added, so no cell can get worse."""
    start, searches, gains = time.monotonic(), 0, 0
    with (
        closing(pool.outcomes(planner.tasks(start + seconds))) as outcomes,
        closing(saved(planner.settled(outcomes), store, save_every)) as results,
    ):
        for task, batch in results:
            before, searches = planner.values[task.cell], searches + 1
            if planner.take_in(task.cell, batch):
                gains += 1
                left = duration(max(0, start + seconds - time.monotonic()))
                say(f"{task.cell}: {before} -> {planner.values[task.cell]} ({left} left)")
    say(f"{gains} of {searches} searches improved their cell.")
