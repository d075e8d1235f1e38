"""Several stores read as one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from designdb.arrays import Floats
from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.design import Origin
from designdb.errors import StoreError
from designdb.ranking import TIE_BREAK, Standings
from designdb.store.folder import Store
from designdb.store.index import Span
from designdb.store.records import Record, tightest


class Held(NamedTuple):
    record: Record
    points: Floats
    origin: Origin


class Shelf:
    def __init__(self, stores: Mapping[Origin, Store]) -> None:
        """Where stores hold the same design, the first is its origin."""
        self.stores = stores

    def standings(self, n: Span, d: Span, criteria: Sequence[str] = tuple(CRITERIA)) -> Standings:
        standings = Standings()
        for store in self.stores.values():
            with store.reading() as index:
                if index:
                    scores = index.scores(n, d, [*criteria, TIE_BREAK])
                    # Searches for criteria of a later release stay stored, and unseen.
                    searches = [s for s in index.searches(n, d) if s.cell.criterion in criteria]
                    standings.include(searches, scores)
        return standings

    def cells(self, n: Span, d: Span) -> set[Cell]:
        cells: set[Cell] = set()
        for store in self.stores.values():
            with store.reading() as index:
                cells.update(search.cell for search in (index.searches(n, d) if index else ()))
        return {cell for cell in cells if cell.criterion in CRITERIA}

    def fetch(self, id: str, cell: Cell | None = None) -> Held | None:
        """A design with all its measures. If it was built more than once, as built for `cell`."""
        entries = []
        for origin, store in self.stores.items():
            with store.reading() as index:
                entries += [
                    (origin, store, *entry) for entry in (index.designs(id) if index else ())
                ]
        if not entries:
            return None
        records = [record for _, _, record, _ in entries]
        chosen = next(
            (record for record in records if cell and record.built_for == cell), records[0]
        )
        joined = replace(chosen, measures=tightest(record.measures for record in records))
        failures = []
        for _, store, record, location in entries:
            try:
                return Held(joined, store.points(record, location), entries[0][0])
            except StoreError as error:
                failures.append(error)
        raise failures[0]

    def held(self, id: str, cell: Cell | None = None) -> Held:
        """As `fetch`, for an id that an index has just named."""
        held = self.fetch(id, cell)
        if held is None:
            raise StoreError(f"design {id} has left the store: run `designdb verify`")
        return held
