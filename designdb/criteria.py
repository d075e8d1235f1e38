"""The one table of measures. Validation, the commands and the docs all follow from it.

Measures and recipes are named as "module:function" and imported when called, so that a lookup
can read the table without SciPy or Numba.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from designdb import checks
from designdb.errors import ArgumentError
from designdb.measurement import Measurement


@dataclass(frozen=True)
class Entry:
    name: str
    formula: str
    # In designdb.measures: (points, **options) -> float or Measurement.
    measure: str
    # In designdb.search, for Latin and for free cells: (Job) -> candidates. Criteria have them.
    recipes: tuple[str, str] | None = None
    larger_is_better: bool = False
    # What the value is past the range of exact evaluation, if that range has an end.
    inexact: str | None = None
    aliases: tuple[str, ...] = ()
    # On the torus: the measure is called with periodic=True.
    periodic: bool = False
    # The symmetries that keep the value, beside the order of rows and of columns.
    reflects: bool = True
    shifts: bool = False
    # A yes/no property, measured as 1 or 0.
    is_property: bool = False

    def loss(self, measured: Measurement) -> float:
        """The pessimistic end, signed so that smaller is better: what designs are ranked by."""
        return -measured.lower if self.larger_is_better else measured.upper


def _with_periodic(entry: Entry) -> tuple[Entry, Entry]:
    return entry, replace(
        entry,
        name=f"periodic-{entry.name}",
        formula=f"{entry.name} on the torus, where a coordinate gap g counts as min(g, 1 - g)",
        aliases=tuple(f"periodic-{alias}" for alias in entry.aliases),
        periodic=True,
        shifts=True,
    )


_SMOOTH = ("pairs.recipe:latin", "free.recipe:smooth")

_ENTRIES = (
    *_with_periodic(
        Entry(
            "maximin",
            "smallest distance between two points",
            "distances:maximin",
            ("pairs.recipe:latin", "free.recipe:maximin"),
            larger_is_better=True,
            aliases=("mindist", "separation"),
        )
    ),
    *_with_periodic(
        Entry(
            "minimax",
            "covering radius: the farthest any place is from its nearest point",
            "covering:minimax",
            ("minimax.latin:latin", "minimax.free:free"),
            inexact="bounded",
            aliases=("covering-radius",),
        )
    ),
    *_with_periodic(
        Entry(
            "audze-eglais",
            "sum over pairs of distance^-2",
            "distances:audze_eglais",
            _SMOOTH,
            aliases=("ae",),
        )
    ),
    *_with_periodic(
        Entry(
            "phi",
            "(sum over pairs of distance^-p)^(1/p), p = d + 1",
            "distances:phi",
            _SMOOTH,
            aliases=("phi-p",),
        )
    ),
    Entry(
        "maxpro",
        "(mean over pairs of 1 / product of squared coordinate gaps)^(1/d)",
        "distances:maxpro",
        _SMOOTH,
    ),
    Entry("cd2", "centred L2 discrepancy", "l2:cd2", _SMOOTH, aliases=("cd",)),
    Entry("wd2", "wrap-around L2 discrepancy", "l2:wd2", _SMOOTH, aliases=("wd",), shifts=True),
    Entry("md2", "mixture L2 discrepancy", "l2:md2", _SMOOTH, aliases=("md",)),
    Entry(
        "l2-star", "L2 discrepancy of boxes at the origin", "l2:l2_star", _SMOOTH, reflects=False
    ),
    Entry("l2-unanchored", "L2 discrepancy of all boxes, T_N", "l2:l2_unanchored", _SMOOTH),
    Entry(
        "star",
        "L-infinity star discrepancy, over open and closed boxes",
        "star:star",
        ("star.recipe:latin", "star.recipe:free"),
        inexact="bounded",
        reflects=False,
    ),
    *_with_periodic(
        Entry(
            "cvt",
            "integral over the cube of the squared distance to the nearest point",
            "cells:cvt",
            ("cvt.latin:latin", "cvt.free:free"),
            inexact="estimated",
        )
    ),
    Entry(
        "chi",
        "max over cells of 2 (cell radius) / (distance to the nearest other point)",
        "cells:chi",
        inexact="bounded",
    ),
    Entry(
        "tau",
        "max over cells of abs(T - mean T), T the trace of the cell's second moment M",
        "cells:tau",
        inexact="estimated",
    ),
    Entry("gamma", "max over cells of abs(det(M - T I / d))", "cells:gamma", inexact="estimated"),
    *_with_periodic(
        Entry(
            "relaxed-minimax",
            "smooth form of the covering radius, with powers p and q",
            "relaxed:relaxed_minimax",
            inexact="estimated",
        )
    ),
    Entry("correlation", "largest absolute correlation between two columns", "columns:correlation"),
    Entry(
        "shift-energy",
        "largest move of a coordinate under centred Latinization",
        "columns:shift_energy",
    ),
    Entry(
        "latin",
        "one point in each of the n bins of every column",
        "properties:latin",
        is_property=True,
    ),
    Entry(
        "symmetric",
        "the mirror image of every point through the centre is a point too",
        "properties:symmetric",
        is_property=True,
    ),
    Entry(
        "binning-optimal",
        "as even as can be over the grids of a base, by default 2",
        "properties:binning_optimal",
        is_property=True,
    ),
)

MEASURES = {entry.name: entry for entry in _ENTRIES}
CRITERIA = {entry.name: entry for entry in _ENTRIES if entry.recipes}
_SPELLINGS = MEASURES | {alias: entry for entry in _ENTRIES for alias in entry.aliases}


def measure(name: object) -> Entry:
    return _SPELLINGS[checks.choice(name, _SPELLINGS, "measure")]


def criterion(name: object) -> Entry:
    entry = _SPELLINGS[checks.choice(name, _SPELLINGS, "criterion")]
    if not entry.recipes:
        raise ArgumentError(
            f"{entry.name} can be measured but not searched for; the criteria are "
            + ", ".join(CRITERIA)
        )
    return entry


def imported(package: str, reference: str) -> Callable[..., Any]:
    module, function = reference.split(":")
    return getattr(import_module(f"designdb.{package}.{module}"), function)
