"""From points to what a store takes: measuring a design so that it competes wherever it can."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from designdb import latin
from designdb.arrays import Floats
from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.measurement import Measurement
from designdb.measures.dispatch import evaluate
from designdb.measures.screening import is_far_above
from designdb.ranking import TIE_BREAK, Standings, beats
from designdb.search.run import search
from designdb.shelf import Shelf
from designdb.store.records import Batch, Record, Search, design_id
from designdb.version import __version__

PAIR_CRITERIA = tuple(name for name, entry in CRITERIA.items() if not entry.inexact)
# Up to this n^2 d, all the pair criteria together take about a second.
_ALL_PAIR_CRITERIA_WORK = 5e8
# What a costly measure may take for a design that was not built for it.
_GUEST_SECONDS = 1.0


def seed_of(cell: Cell) -> int:
    """The seed of a miss."""
    name = f"{cell.n} {cell.d} {cell.criterion} {cell.latin}"
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4])


def provenance(method: str, settings: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    plain = {key: _plain(value) for key, value in settings.items()}
    blank = {"method": method, "settings": plain, "seed": None, "effort": None}
    return blank | more | {"version": __version__}


def _plain(value: Any) -> Any:
    """Without NumPy's scalars, which JSON does not take."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def describe(
    points: Floats,
    built_for: Cell | None,
    made_by: Mapping[str, Any],
    known: Mapping[str, Measurement] | None = None,
) -> Record:
    """A record with every pair criterion, or for a large design with the tie-break alone."""
    n, d = points.shape
    names = PAIR_CRITERIA if n * n * d <= _ALL_PAIR_CRITERIA_WORK else (TIE_BREAK,)
    measures = dict(known or {})
    measures |= {name: evaluate(points, name) for name in names if name not in measures}
    return Record(design_id(points), n, d, latin.is_centred(points), built_for, measures, made_by)


def run_search(cell: Cell, effort: float, seed: int, starts: Sequence[Floats] = ()) -> Batch:
    """Search a cell. This reads no store, so it may run on any machine."""
    found = search(cell, effort, seed, starts)
    candidate, points = found.candidate, found.points + 0.0  # no -0.0, which would change the id
    made_by = provenance(candidate.method, candidate.settings, seed=seed, effort=effort)
    record = describe(points, cell, made_by, {cell.criterion: found.measured})
    return Batch([(record, points)], [Search(cell, record.id, effort, seed, found.proven)])


def contest(points: Floats, criterion: str, leader: Measurement) -> Measurement | None:
    """Measure a design that was built for something else, unless it is sure to lose."""
    entry = CRITERIA[criterion]
    if not entry.inexact:
        return evaluate(points, criterion)
    module = import_module(f"designdb.measures.{entry.measure.split(':')[0]}")
    if hasattr(module, "exceeds") and module.exceeds(
        points, entry.periodic, leader.upper * 1.000001
    ):
        return None
    seconds = module.seconds(*points.shape, entry.periodic)
    return evaluate(points, criterion, effort=_GUEST_SECONDS / max(seconds, _GUEST_SECONDS))


def entered(record: Record, points: Floats, standings: Standings, cells: Iterable[Cell]) -> Record:
    """The record, measured for each of these stored cells of its size that it could win."""
    measures = dict(record.measures)
    for cell in sorted(cells, key=lambda cell: not cell.latin):
        if (record.latin or not cell.latin) and cell.criterion not in measures:
            leader = standings.winner(cell).measured
            if measured := contest(points, cell.criterion, leader):
                measures[cell.criterion] = measured
    return replace(record, measures=measures)


def within_reach(points: Floats, standings: Standings, own: Cell) -> list[Cell]:
    """The stored cells of this size, less the costly ones in which the points plainly lose."""

    def is_lost(cell: Cell) -> bool:
        entry = CRITERIA[cell.criterion]
        if not entry.inexact or cell.criterion == own.criterion:
            return False
        return is_far_above(points, entry, standings.winner(cell).measured.upper * 1.000001)

    return [cell for cell in standings.searches if not is_lost(cell)]


def challengers(shelf: Shelf, standings: Standings, cell: Cell) -> Iterable[tuple[Record, Floats]]:
    """Stored designs that lack the cell's measure and prove no worse than its leader, with it."""
    loss = CRITERIA[cell.criterion].loss
    leader = standings.winner(cell).measured
    everyone = standings.field(cell._replace(criterion=TIE_BREAK))
    for id in sorted(everyone.keys() - standings.field(cell).keys()):
        record, points, _ = shelf.held(id)
        measured = contest(points, cell.criterion, leader)
        if measured and not beats(loss(leader), loss(measured)):
            yield replace(record, measures={**record.measures, cell.criterion: measured}), points
