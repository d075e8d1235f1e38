"""Constraints on the factors: text, or Python functions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from designdb.core.arrays import Bools, Floats
from designdb.core.errors import ArgumentError
from designdb.space import expressions
from designdb.space.expressions import Columns, Comparison, Condition, Junction
from designdb.space.factor_kinds import Factor

# Enough rows to tell the size of a comparison's sides.
_SAMPLE_ROWS = 64
_LONGEST_SHOWN = 120


class Constraint(NamedTuple):
    """One requirement. A text that joins several by `and` gives one for each."""

    # For messages.
    label: str
    # The factors that the text names, which are all for a function.
    names: frozenset[str]
    test: "Condition | Predicate"

    def holds(self, columns: Columns) -> Bools:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.test.holds(columns), _rows(columns))

    def margin(self, columns: Columns) -> Floats:
        """Positive by about the share of the cube's width by which a row fails; else negative."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.test.margin(columns), _rows(columns))

    def linear_form(self) -> dict[str | None, float] | None:
        """The coefficients of left - right, if it is a linear <, <= or ==."""
        if not isinstance(self.test, Comparison) or self.test.operator == "!=":
            return None
        sides = (1.0, self.test.left), (-1.0, self.test.right)
        return expressions.linear_form(expressions.Sum(sides))

    @property
    def is_equality(self) -> bool:
        return isinstance(self.test, Comparison) and self.test.operator == "=="


class Predicate(NamedTuple):
    """A user's function from the columns to a boolean array."""

    function: Callable[[Columns], Any]
    label: str

    def holds(self, columns: Columns) -> Bools:
        try:
            # Copies, so that the function cannot change the runs.
            result = np.asarray(self.function({k: np.array(x) for k, x in columns.items()}))
        except (KeyError, AttributeError, ValueError, TypeError) as error:
            raise ArgumentError(
                f"{self.label} raised {type(error).__name__}: {error}. It is given a dict of whole "
                f"columns ({', '.join(list(columns)[:20])}), so join conditions with & and |"
            ) from error
        if result.dtype != np.bool_ or result.shape != (_rows(columns),):
            raise ArgumentError(
                f"{self.label} must return one True or False for each of the {_rows(columns)} "
                f"rows, not an array of {result.dtype} with shape {result.shape}"
            )
        return result

    def margin(self, columns: Columns) -> Floats:
        return np.where(self.holds(columns), -expressions.STEP, expressions.STEP)


def parse_constraints(given: object, factors: Mapping[str, Factor]) -> list[Constraint]:
    items = [given] if isinstance(given, str) or callable(given) else given
    if not isinstance(items, Iterable) or isinstance(items, Mapping | bytes):
        raise ArgumentError(f"constraints must be a list of texts or functions, not {given!r}")
    constraints: list[Constraint] = []
    sample: Columns = {}
    for number, item in enumerate(items, 1):
        if isinstance(item, str):
            sample = sample or _sample(factors)
            constraints += _from_text(item, factors, sample)
        elif callable(item):
            label = f"constraint {number} ({getattr(item, '__name__', 'a function')})"
            constraints.append(Constraint(label, frozenset(factors), Predicate(item, label)))
        else:
            raise ArgumentError(f"a constraint is text or a function, not {item!r}")
    return constraints


def _from_text(text: str, factors: Mapping[str, Factor], sample: Columns) -> list[Constraint]:
    from designdb.space.constraint_text import parse_condition

    shown = text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."
    label = f"constraint {shown!r}"
    try:
        condition, names = parse_condition(text, factors, sample)
        if not names:
            raise ArgumentError("it names no factor")
        required = expressions.required_parts(condition)
        constraints = [Constraint(label, frozenset(names), part) for part in required]
        for part, constraint in zip(required, constraints, strict=True):
            if _has_continuous_equality(part) and constraint.linear_form() is None:
                raise ArgumentError(
                    "continuous factors can meet an equality only if it is linear and always "
                    "applies, as a + b + c == 1 does: allow a band, with <= and >="
                )
    except ArgumentError as error:
        raise ArgumentError(f"{label}: {error}") from None
    return constraints


def _has_continuous_equality(condition: Condition) -> bool:
    if isinstance(condition, Junction):
        return any(map(_has_continuous_equality, condition.parts))
    if not isinstance(condition, Comparison) or condition.operator != "==":
        return False
    return condition.continuous


def _sample(factors: Mapping[str, Factor]) -> Columns:
    rng, centres = np.random.default_rng(0), (np.arange(_SAMPLE_ROWS) + 0.5) / _SAMPLE_ROWS
    return {name: factor.values(rng.permutation(centres)) for name, factor in factors.items()}


def _rows(columns: Columns) -> int:
    return len(next(iter(columns.values())))
