"""Exhaustive search of a Latin cell: in full on request, and in the recipes where it is quick."""

import math
import os

from designdb import checks, criteria, latin
from designdb.arrays import Floats, Ints
from designdb.cell import Cell
from designdb.errors import ArgumentError
from designdb.search.exhaustive.proof import Proof, drive
from designdb.search.exhaustive.sites import SiteSearch

_SEARCHES = {"minimax": "covers:Covers", "maximin": "packings:Packings"}
_MOST_SITES, _MOST_SITES_OF_SUMS = 10_000, 4096
_MOST_DIMENSIONS = 10
# For d = 2, 3, ...: the most points whose proof takes a few tenths of a second.
_QUICK_TO = {
    "minimax": (24, 10, 8, 5, 4),
    "periodic-minimax": (19, 9, 5, 3, 3),
    "maximin": (36, 12, 7, 5, 4),
    "periodic-maximin": (20, 8, 5, 4, 3),
}
_SUMS_QUICK_TO = (10, 6, 5, 4, 3)
_NODES = 10_000_000


def prove(
    cell: Cell,
    start: Floats,
    *,
    threshold: float | None = None,
    counting: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    node_limit: int | None = None,
) -> Proof:
    """Search every Latin design of a cell; the better the design `start`, the sooner it ends.

    With a `threshold`, also list the designs that are at least that good. Without `counting`,
    designs that only tie are pruned too, which can be far quicker. A `checkpoint` file is written
    as the search goes, and resumed if it exists. `node_limit` ends this run early.
    """
    check_provable(cell)
    threshold = None if threshold is None else checks.positive_number(threshold, "threshold")
    search = _search(cell, latin.ranks(start), threshold, counting or threshold is not None)
    return search.proof(drive(search, checkpoint=checkpoint, node_limit=node_limit))


def check_provable(cell: Cell) -> None:
    name = cell.criterion.removeprefix("periodic-")
    if not cell.latin or name in ("star", "cvt"):
        raise ArgumentError(f"only Latin minimax and pair criteria can be proven, not {cell}")
    most = _MOST_SITES if name in _SEARCHES else _MOST_SITES_OF_SUMS
    dimensions = 6 if name == "minimax" else _MOST_DIMENSIONS
    if not (cell.n >= 2 and 2 <= cell.d <= dimensions and cell.n**cell.d <= most):
        raise ArgumentError(
            f"{cell} is past the limits of exhaustive search: "
            f"n >= 2, 2 <= d <= {dimensions} and n^d <= {most:,}"
        )


def proven_design(cell: Cell, effort: float, incumbent: Floats) -> Floats | None:
    """The optimum, if a search within the work that `effort` allows finishes."""
    reach = _QUICK_TO.get(cell.criterion, _SUMS_QUICK_TO)
    if cell.d - 2 >= len(reach) or cell.n > reach[cell.d - 2]:
        return None
    proof = prove(cell, incumbent, counting=False, node_limit=math.ceil(effort * _NODES))
    return proof.points if proof.finished else None


def _search(cell: Cell, start: Ints, threshold: float | None, counting: bool) -> SiteSearch:
    reference = _SEARCHES.get(cell.criterion.removeprefix("periodic-"), "sums:Sums")
    return criteria.imported("search.exhaustive", reference)(cell, start, threshold, counting)
