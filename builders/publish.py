"""Packing a working store's winners into the shipped one."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

from designdb import intake, progress
from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.errors import StoreError
from designdb.ranking import Standings, beats
from designdb.shelf import Shelf
from designdb.store import archive
from designdb.store.folder import Store
from designdb.store.index import EVERY_SIZE
from designdb.store.records import Batch, Record, Search


def publish(working: Store, data: Store) -> int:
    """Add archives to `data`, and change none, so that every released id keeps loading.

    Returns the number of cells that are new, better or newly proven.
    """
    shelf = Shelf({"shipped": data, "user": working})
    released = Shelf({"shipped": data}).standings(EVERY_SIZE, EVERY_SIZE)
    standings = shelf.standings(EVERY_SIZE, EVERY_SIZE)
    if not Shelf({"user": working}).cells(EVERY_SIZE, EVERY_SIZE):
        raise StoreError(f"no search has run in {working.folder}")
    remeasured = _enter_winners_everywhere(shelf, standings, released)
    batches: dict[str, Batch] = defaultdict(Batch)
    packed: set[tuple[str, str]] = set()
    for cell in progress.track(sorted(standings.searches), "packing"):
        winner = standings.winner(cell)
        searches = standings.searches[cell]
        proven = standings.is_proven(cell, winner.measured)
        if not _is_news(cell, standings, released):
            continue
        record, points, _ = shelf.held(winner.id, cell)
        if record.built_for is None:
            raise StoreError(f"{cell} is led by {record.id}, which was added, not built by us")
        # Each archive holds the designs that its searches name, so that it stands alone.
        if (cell.criterion, record.id) not in packed:
            packed.add((cell.criterion, record.id))
            batches[cell.criterion].designs.append((remeasured.get(record.id, record), points))
        # One search stands for all: their total effort tells `improve` what the cell has had.
        seed = next((s.seed for s in searches if s.design == record.id), searches[0].seed)
        earlier = released.searches.get(cell, [])
        effort = round(sum(search.effort for search in searches if search not in earlier), 6)
        batches[cell.criterion].searches.append(Search(cell, record.id, effort, seed, proven))
    if batches:
        data.receive(archive.encode(batch) for batch in batches.values())
        with closing(sqlite3.connect(data.index_path)) as connection:
            connection.execute("VACUUM")
    return sum(len(batch.searches) for batch in batches.values())


def _is_news(cell: Cell, standings: Standings, released: Standings) -> bool:
    if cell not in released.searches:
        return True
    loss = CRITERIA[cell.criterion].loss
    new, old = standings.winner(cell).measured, released.winner(cell).measured
    newly_proven = standings.is_proven(cell, new) and not released.is_proven(cell, old)
    return newly_proven or beats(loss(new), loss(old))


def _enter_winners_everywhere(
    shelf: Shelf, standings: Standings, released: Standings
) -> dict[str, Record]:
    """Measure each winner under the costly criteria of its size. Returns those that gained one."""
    by_size = defaultdict(list)
    for cell in standings.searches:
        by_size[cell[:2]].append(cell)
    remeasured = {}
    for cells in progress.track(sorted(by_size.values()), "measuring the winners"):
        costly = [cell for cell in cells if CRITERIA[cell.criterion].inexact]
        if not costly or not any(_is_news(cell, standings, released) for cell in cells):
            continue
        for id, cell in sorted({standings.winner(cell).id: cell for cell in cells}.items()):
            record, points, _ = shelf.held(id, cell)
            entered = intake.entered(record, points, standings, costly)
            if entered.measures != record.measures:
                remeasured[id] = replace(record, measures=entered.measures)
                standings.include((), Batch([(entered, points)]).scores())
    return remeasured
