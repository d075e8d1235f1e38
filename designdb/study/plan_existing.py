"""The runs already made: reading them, and putting the new ones below them."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from designdb.core.arrays import Floats
from designdb.core.errors import ArgumentError, InputError
from designdb.space.domain import Domain

if TYPE_CHECKING:
    from designdb.formats.tables import UserTable

Columns = dict[str, NDArray[Any]]

# Beyond this many widths of the cube from it, a run's distance no longer matters.
_FARTHEST = 2.0


def existing_columns(existing: Any, domain: Domain) -> Columns:
    """Every column of a mapping, a data frame or a file. Those of factors bear their names."""
    is_path = isinstance(existing, str | os.PathLike)
    if is_path:
        existing = _read(existing, domain)
    elif not isinstance(existing, Mapping) and not hasattr(existing, "columns"):
        raise ArgumentError(
            "existing must be a mapping from names to columns, a data frame or a path, "
            f"not {type(existing).__name__}"
        )
    names = list(existing if isinstance(existing, Mapping) else existing.columns)
    spelled = {str(name).strip().casefold(): name for name in names if name not in domain.factors}
    renamed = {
        spelled[name.casefold()]: name
        for name in domain.factors
        if name not in names and name.casefold() in spelled
    }
    columns = {renamed.get(name, name): _column(existing[name], name) for name in names}
    if missing := [name for name in domain.axes if name not in columns]:
        raise InputError(
            f"the existing runs have no column {missing[0]!r}; "
            f"they have {', '.join(map(str, names)) or 'none'}"
        )
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"the existing columns differ in length: {min(lengths)} to {max(lengths)}")
    if is_path:
        # A file does not say that 007 is text, or TRUE a truth value, but the space does.
        for name, factor in domain.axes.items():
            if factor.kind == "category" and (known := factor.holds(columns[name])).any():
                columns[name] = columns[name].astype(object)
                columns[name][known] = factor.values(factor.position(columns[name][known]))
    return columns


def read_runs(
    path: str | os.PathLike[str], domain: Domain, sheet: str | None = None
) -> "tuple[UserTable, dict[str, int]]":
    """A file's table, and by name the places of the columns that a plan goes on with."""
    from designdb.formats.headings import columns_named
    from designdb.formats.reading import columns_of, constant_columns
    from designdb.formats.tables import errors_naming, read_table
    from designdb.formats.units import named_numbers

    table = read_table(path, names=list(domain.axes), sheet=sheet)
    frame = table.frame
    with errors_naming(path):
        places = dict(zip(domain.axes, columns_of(frame, domain, table.notes), strict=True))
        if numeric := [places[name] for name, factor in domain.axes.items() if factor.numeric]:
            named_numbers(frame, numeric)
    places |= constant_columns(frame, domain)
    if found := [j for j in columns_named(frame.names or [], "batch") if j not in places.values()]:
        places.setdefault("batch", found[0])
    return table, places


def _read(path: str | os.PathLike[str], domain: Domain) -> dict[str, list[Any]]:
    """A file's columns. A header such as "temp [K]" gives way to the factor's own name."""
    table, places = read_runs(path, domain)
    if table.notes:
        import logging

        logging.getLogger("designdb").warning("%s: %s", table.source, "; ".join(table.notes))
    own, headings = {j: name for name, j in places.items()}, table.frame.names
    columns: dict[str, list[Any]] = {}
    for j, entries in enumerate(table.frame.columns):
        name = own.get(j) or (headings[j] if headings else "")
        if not name and all(map(_is_blank, entries)):
            continue
        while j not in own and (not name or name in columns or name in places):
            name = f"{name or 'column'} {j + 1}"
        columns[name] = list(entries)
    return columns


def _column(values: Any, name: object) -> NDArray[Any]:
    is_list = isinstance(values, list | tuple)
    column = np.fromiter(values, dtype=object) if is_list else np.asarray(values)
    if column.ndim != 1:
        raise InputError(f"the existing column {name!r} must be one list of values")
    return _plainest(column)


def _plainest(column: NDArray[Any]) -> NDArray[Any]:
    """Objects that are all of one kind as an array of that kind; among numbers a blank is NaN."""
    if column.dtype != object:
        return column
    items = column.tolist()
    if all(isinstance(item, str) for item in items) or all(
        isinstance(item, bool) for item in items
    ):
        return np.array(items)
    filled = [item for item in items if not _is_blank(item)]
    if all(_is_exact_as_float(item) for item in filled):
        if all(isinstance(item, numbers.Integral) for item in items):
            return np.array(items, dtype=np.int64)
        return np.array([math.nan if _is_blank(item) else item for item in items], dtype=np.float64)
    return column


def _is_blank(item: object) -> bool:
    if isinstance(item, str):
        return not item.strip()
    return item is None or (isinstance(item, float) and math.isnan(item))


def _is_exact_as_float(item: object) -> bool:
    if isinstance(item, int | np.integer):
        return not isinstance(item, bool) and abs(int(item)) <= 2**53
    return isinstance(item, float | np.floating)


def existing_points(columns: Columns, domain: Domain) -> Floats:
    """The rows in the unit cube. Beyond today's bounds they lie outside it, and an unknown
    category lies at NaN."""
    with np.errstate(all="ignore"):
        points = domain.points(columns)
    for k, (name, factor) in enumerate(domain.axes.items()):
        for row in np.flatnonzero(np.isnan(points[:, k])):
            [value] = columns[name][row : row + 1].tolist()
            if _is_blank(value):
                raise InputError(f"existing run {row + 1} has no value for {name!r}")
            if factor.kind != "category" and not isinstance(value, numbers.Real):
                raise InputError(f"existing run {row + 1} has {value!r} for {name!r}: not a number")
        if factor.count:
            held = factor.holds(columns[name])
            points[held, k] = (np.floor(points[held, k] * factor.count) + 0.5) / factor.count
    return points


def searchable(points: Floats) -> Floats:
    """Existing points with finite coordinates, none of them far from the cube."""
    finite: Floats = np.nan_to_num(points, nan=-_FARTHEST).clip(-_FARTHEST, 1 + _FARTHEST)
    # Rounding may have put a run on a bound just beyond it.
    return np.where(abs(finite - finite.clip(0, 1)) < 1e-9, finite.clip(0, 1), finite)


def last_batch(columns: Columns) -> int | None:
    """The largest number in the column `batch`, unless there is none or it holds only words."""
    column = columns.get("batch")
    if column is None:
        return None
    found = [x for x in column.tolist() if _is_exact_as_float(x) and math.isfinite(x)]
    return int(max([0, *found])) if found or column.dtype.kind in "iuf" else None


def stacked(old: Columns, new: Columns) -> Columns:
    """The old rows and then the new. What either lacks is NaN among numbers, else None."""
    old_count, new_count = (len(next(iter(part.values()))) for part in (old, new))
    whole = {}
    for name in {**old, **new}:
        if name in old and name in new:
            whole[name] = _joined(old[name], new[name])
        elif name in old:
            whole[name] = _joined(old[name], _blanks(old[name], new_count))
        else:
            whole[name] = _joined(_blanks(new[name], old_count), new[name])
    return whole


def _blanks(like: NDArray[Any], count: int) -> NDArray[Any]:
    if like.dtype.kind in "mM":
        return np.full(count, "NaT", dtype=like.dtype)
    is_number = like.dtype.kind in "fc" or all(map(_is_exact_as_float, like.tolist()))
    return np.full(count, math.nan if is_number else None)


def _joined(upper: NDArray[Any], lower: NDArray[Any]) -> NDArray[Any]:
    kinds = upper.dtype.kind + lower.dtype.kind
    if kinds == "fi" and (abs(upper) <= 2**53).all() and (upper % 1 == 0).all():
        upper = upper.astype(lower.dtype)
    if kinds[0] != kinds[1] and not set(kinds) <= set("iufc"):
        upper, lower = upper.astype(object), lower.astype(object)
    return np.concatenate([upper, lower])
