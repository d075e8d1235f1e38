"""A space's factors and constraints, in the terms of the searches for plans."""

import itertools

import numpy as np

from designdb.core.arrays import Floats
from designdb.core.errors import ArgumentError
from designdb.search.plans.axes import Axis, snapped
from designdb.search.plans.region import AXIS_NANOSECONDS, EmptyRegionError, Region, by_stages
from designdb.space.domain import Domain
from designdb.space.factor_kinds import Distribution

# The modelled nanoseconds to test one point: for each constraint and each quantile function.
_CONSTRAINT_COST, _QUANTILE_COST = 10, 400
# A coefficient this small, beside the largest of its equation, is rounding error.
_NEGLIGIBLE = 1e-10
# An error should come quickly, so only so many constraints are tried one by one.
_MOST_TRIED_ALONE = 4


def axes_of(domain: Domain) -> list[Axis]:
    return [Axis(each.count or None, each.kind != "category") for each in domain.axes.values()]


def region_of(domain: Domain) -> Region:
    axes, factors = axes_of(domain), list(domain.axes.values())
    constrained = [k for k, name in enumerate(domain.axes) if name in domain.constrained]
    unbounded = [k for k, factor in enumerate(factors) if isinstance(factor, Distribution)]
    solved, equations = _solved_equalities(domain)
    used = [k for k in np.flatnonzero(equations[:, :-1].any(axis=0)).tolist() if k not in solved]

    def complete(points: Floats) -> Floats:
        points = snapped(points, axes)
        if solved:
            values = np.tile(equations[:, -1], (len(points), 1))
            for k in used:
                values -= np.outer(factors[k].values(points[:, k]), equations[:, k])
            for k, column in zip(solved, values.T, strict=True):
                with np.errstate(all="ignore"):
                    places = np.nan_to_num(factors[k].position(column), nan=-1).clip(-1e6, 1e6)
                points[:, k] = np.where((places < 0) | (places > 1), places, axes[k].snap(places))
        return points

    quantiles = len(set(constrained) & set(unbounded))
    return Region(
        axes,
        complete,
        domain.feasible,
        lambda points: domain.margins(points).clip(0, 1e12).sum(axis=1),
        domain.snapped,
        AXIS_NANOSECONDS * domain.d
        + _CONSTRAINT_COST * len(domain.constraints)
        + _QUANTILE_COST * quantiles,
        solved,
        constrained,
        unbounded,
    )


def _solved_equalities(domain: Domain) -> tuple[list[int], Floats]:
    """A column to solve for in each independent linear equality, and those in reduced form.

    A row (a, b) says that a @ x == b in real units. It has a one for its own column and zeros for
    the other solved ones. Continuous ranges are solved for first, and of those the widest.
    """
    factors = list(domain.axes.values())
    rows = [[*each.coefficients, each.bound] for each in domain.linear() if each.is_equality]
    table = np.array(rows, dtype=np.float64).reshape(len(rows), domain.d + 1)
    if not rows:
        return [], table
    quartiles = np.array([0.25, 0.75])
    spans = np.array(
        [np.ptp(f.values(quartiles).astype(float)) if f.numeric else 0 for f in factors]
    )
    spans = np.where(spans > 0, spans, 1.0)
    preference = [(not factor.discrete, factor.affine) for factor in factors]
    sizes = (abs(table[:, :-1]) * spans).max(axis=1)
    solved, kept = [], []
    for r in range(len(table)):
        weights = abs(table[r, :-1]) * spans
        table[r, :-1][weights <= _NEGLIGIBLE * sizes[r]] = 0
        # An equation that follows from the others, or contradicts them, is left to the tests.
        if present := np.flatnonzero(table[r, :-1]).tolist():
            pivot = max((preference[k], weights[k], k) for k in present)[2]
            row = table[r] / table[r, pivot]
            table -= np.outer(table[:, pivot], row)
            table[r] = row
            solved.append(pivot)
            kept.append(r)
    return solved, table[kept]


def no_feasible_run(domain: Domain, closest: Floats) -> ArgumentError:
    """The error for a region to which these points came closest, in all axes or the constrained."""
    points = np.full((len(closest), domain.d), 0.5)
    is_whole = closest.shape[1] == domain.d
    columns = [k for k, name in enumerate(domain.axes) if is_whole or name in domain.constrained]
    points[:, columns] = closest.clip(0, 1)
    labels = [constraint.label for constraint in domain.constraints]
    failures = [not column.all() for column in domain.satisfied(points).T]
    suspects = list(
        dict.fromkeys(itertools.compress(labels, failures) if any(failures) else labels)
    )
    opening = "no run was found within the factors' ranges and levels that meets"
    for label in suspects[:_MOST_TRIED_ALONE]:
        if len(set(labels)) == 1 or _is_empty_alone(domain, label):
            return ArgumentError(f"{opening} {label}")
    others = " together" if len(suspects) > 1 else " and the other constraints"
    return ArgumentError(f"{opening} {' and '.join(suspects)}{others}")


def _is_empty_alone(domain: Domain, label: str) -> bool:
    alone = Domain(domain.factors, [each for each in domain.constraints if each.label == label])
    try:
        by_stages(region_of(alone), np.random.default_rng(0))
    except EmptyRegionError:
        return True
    return False
