"""Rigorous limits on what any design of a cell can reach. A lookup imports this."""

import math

from designdb.cell import Cell
from designdb.measurement import Measurement


def bound(cell: Cell) -> float | None:
    if cell.criterion == "maximin" and cell.n > 1:
        return math.sqrt(cell.d)
    return None


def meets_bound(cell: Cell, measured: Measurement) -> bool:
    limit = bound(cell)
    return (
        limit is not None
        and measured.kind == "exact"
        and math.isclose(measured.value, limit, rel_tol=1e-12)
    )
