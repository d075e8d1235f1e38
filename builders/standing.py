"""How the stored values stand against published ones and against their neighbours."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Literal

from designdb.cell import Cell
from designdb.criteria import CRITERIA
from designdb.measurement import Measurement
from designdb.published import Published
from designdb.ranking import Standings

Verdict = Literal["ahead", "matched", "behind"]
Values = Mapping[Cell, Measurement]

# Free designs under these can only cover better, and pack worse, as points are added.
_MONOTONE = ("minimax", "maximin", "cvt")


def best_values(standings: Standings) -> dict[Cell, Measurement]:
    return {cell: standings.winner(cell).measured for cell in standings.searches}


def lead(cell: Cell, measured: Measurement, published: Published) -> float:
    """How much better than the published value ours is, in the criterion's units."""
    entry = CRITERIA[cell.criterion]
    theirs = -published.value if entry.larger_is_better else published.value
    return theirs - entry.loss(measured)


def verdict(cell: Cell, measured: Measurement, published: Published) -> Verdict:
    margin = lead(cell, measured, published)
    return "matched" if abs(margin) <= published.tolerance else "ahead" if margin > 0 else "behind"


def series(cells: Iterable[Cell]) -> list[list[Cell]]:
    """The cells that differ only in n, in rising order."""
    grouped = defaultdict(list)
    for cell in sorted(cells):
        grouped[cell[1:]].append(cell)
    return list(grouped.values())


def out_of_order(values: Values) -> Iterator[Cell]:
    """Cells that the design of the next or previous n beats, with points removed or added."""
    for cells in series(values):
        if cells[0].latin or cells[0].criterion.removeprefix("periodic-") not in _MONOTONE:
            continue
        for fewer, more in pairwise(cells):
            if values[more].lower > values[fewer].upper * (1 + 1e-9):
                yield fewer if CRITERIA[fewer.criterion].larger_is_better else more


def shortfalls(values: Values) -> dict[Cell, float]:
    """The share by which a value is worse than a power law through the n on either side."""
    found = {}
    for cells in series(cell for cell in values if 0 < values[cell].value < math.inf):
        for before, cell, after in zip(cells, cells[1:], cells[2:], strict=False):
            along = math.log(cell.n / before.n) / math.log(after.n / before.n)
            expected = values[before].value ** (1 - along) * values[after].value ** along
            excess = values[cell].value / expected - 1
            found[cell] = -excess if CRITERIA[cell.criterion].larger_is_better else excess
    return found
