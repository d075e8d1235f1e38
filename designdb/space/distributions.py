"""Distributions by name. The common ones need no SciPy, which would cost a lookup a second."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from designdb.core import checks
from designdb.core.arrays import Floats
from designdb.core.errors import ArgumentError
from designdb.space.factor_kinds import Distribution, Factor, Range, check_bounds

# Names that other tools use for the same thing, with the same parameters.
_SYNONYMS = {
    **dict.fromkeys(("norm", "gauss", "gaussian"), "normal"),
    **dict.fromkeys(("truncated_normal", "truncatednormal"), "truncnormal"),
    **{"weibull": "weibull_min", "exponential": "expon", "binomial": "binom"},
}
# A cut that leaves less of the probability leaves too few digits to tell its quantiles apart.
_LEAST_PROBABILITY = 1e-10


def named_distribution(
    spelled: str, arguments: Sequence[float], keywords: Mapping[str, float]
) -> Factor:
    """One of ours or else of `scipy.stats`. The keywords `low` and `high` truncate it."""
    name = spelled.lower().replace("-", "_")
    is_scipys = name.startswith(("scipy.", "stats."))
    name = name.rpartition(".")[2] if is_scipys else _SYNONYMS.get(name, name)
    listed = [f"{x:.15g}" for x in arguments] + [f"{k}={x:.15g}" for k, x in keywords.items()]
    text, options = f"{spelled}({','.join(listed)})", dict(keywords)
    ours = None if is_scipys else _OURS.get(name.replace("_", ""))
    if ours:
        build, parameters = ours
        rest = [options.pop(key) for key in parameters[len(arguments) :] if key in options]
        if len(arguments) + len(rest) != len(parameters) or options.keys() - {"low", "high"}:
            raise ArgumentError(f"write it as {name}({','.join(parameters).upper()})")
        factor = build(text, *arguments, *rest)
    else:
        cut = {key: options.pop(key) for key in keywords if key in ("low", "high")}
        factor, options = from_object(_frozen(name, arguments, options, is_scipys), text), cut
    if not options:
        return factor
    return truncated(text, factor, options.get("low", -math.inf), options.get("high", math.inf))


def is_distribution(spec: object) -> bool:
    return callable(getattr(spec, "ppf", None) or getattr(spec, "icdf", None))


def from_object(source: Any, name: str = "distribution") -> Distribution:
    """From one of SciPy's distributions, old or new, or anything with a `ppf` or an `icdf`."""
    quantiles = getattr(source, "ppf", None) or source.icdf
    median = Distribution(name, quantiles).values(np.array([0.5]))
    discrete = hasattr(source, "pmf") and bool(source.pmf(median) > 0)
    probabilities = (
        partial(_mid_probabilities, source) if discrete else getattr(source, "cdf", None)
    )
    ends = getattr(source, "support", None)
    low, high = np.ravel(ends()).tolist() if callable(ends) else (-math.inf, math.inf)
    return Distribution(name, quantiles, probabilities, support=(low, high), discrete=discrete)


def _mid_probabilities(source: Any, values: Floats) -> Floats:
    return source.cdf(values) - np.nan_to_num(source.pmf(values)) / 2


def _frozen(
    name: str, arguments: Sequence[float], keywords: Mapping[str, float], is_scipys: bool
) -> Any:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in families:
        import difflib

        nearest = difflib.get_close_matches(name, [*_OURS, *families], n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(_OURS)}"
        raise ArgumentError(f"unknown distribution {name!r}: {hint} (or any of scipy.stats)")
    family = families[name]
    shapes = family.shapes.split(", ") if family.shapes else []
    placing = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    usage = f"{name}({','.join([*map(str.upper, shapes), *(f'{key}=...' for key in placing)])})"
    # Elsewhere gamma(2,3) has a scale or rate of 3 and expon(5) a mean of 5; to SciPy both shift.
    if len(arguments) > len(shapes) and len(arguments) < len(shapes) + 2 and not is_scipys:
        raise ArgumentError(f"write it as {usage}: the last number could be a shift or a scale")
    if name == "truncnorm" and len(arguments) > 2 and not is_scipys:
        raise ArgumentError(f"write truncnormal(MEAN,SD,LOW,HIGH), or SciPy's {usage}")
    try:
        return family(*arguments, **keywords)
    except (TypeError, ValueError, IndexError):
        raise ArgumentError(f"write it as {usage}") from None


def truncated(text: str, whole: Factor, low: float, high: float) -> Distribution:
    if not isinstance(whole, Distribution):
        raise ArgumentError("a range has its bounds already")
    if not low < high:
        raise ArgumentError(f"the lower bound {low:.15g} must be below the upper, {high:.15g}")
    if whole.discrete:
        low, high = float(np.ceil(low)), float(np.floor(high))
    # Half way between two counts, the probability holds all of one and none of the other.
    cuts = np.array([low, high]) + whole.discrete * np.array([-0.5, 0.5])
    start, stop = whole.position(cuts).tolist()
    if not stop - start >= _LEAST_PROBABILITY:
        raise ArgumentError(f"next to none of the distribution lies between {low:g} and {high:g}")
    support = max(low, whole.low), min(high, whole.high)
    return Distribution(
        text,
        partial(_cut_quantiles, whole, start, stop, support),
        partial(_cut_probabilities, whole, start, stop),
        support=support,
        discrete=whole.discrete,
    )


def _cut_quantiles(
    whole: Factor, start: float, stop: float, support: tuple[float, float], unit: Floats
) -> Floats:
    return whole.values(start + unit * (stop - start)).clip(*support)


def _cut_probabilities(whole: Factor, start: float, stop: float, values: Floats) -> Floats:
    return (whole.position(values) - start) / (stop - start)


def _normal(text: str, mean: float, sd: float) -> Distribution:
    from statistics import NormalDist

    checks.positive_number(sd, "the standard deviation")
    curve = NormalDist(mean, sd)
    return Distribution(text, partial(_each, curve.inv_cdf), partial(_each, curve.cdf))


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.tolist()), np.float64, len(values))


def _truncated_normal(text: str, mean: float, sd: float, low: float, high: float) -> Distribution:
    return truncated(text, _normal(text, mean, sd), low, high)


def _lognormal(text: str, mu: float, sigma: float) -> Distribution:
    logarithm = _normal(text, mu, sigma)
    curves = partial(_exp_quantiles, logarithm), partial(_exp_probabilities, logarithm)
    return Distribution(text, *curves, support=(0, math.inf))


def _exp_quantiles(logarithm: Factor, unit: Floats) -> Floats:
    return np.exp(logarithm.values(unit))


def _exp_probabilities(logarithm: Factor, values: Floats) -> Floats:
    return logarithm.position(np.log(values.clip(0)))


def _triangular(text: str, low: float, mode: float, high: float) -> Distribution:
    check_bounds(low, high)
    if not low <= mode <= high:
        raise ArgumentError(f"the mode {mode:g} must lie between the bounds {low:g} and {high:g}")
    shape = low, high, (mode - low) / (high - low)
    curves = partial(_triangular_quantiles, *shape), partial(_triangular_probabilities, *shape)
    return Distribution(text, *curves, support=(low, high))


def _triangular_quantiles(low: float, high: float, peak: float, unit: Floats) -> Floats:
    return np.where(
        unit < peak,
        low + (high - low) * np.sqrt(unit * peak),
        high - (high - low) * np.sqrt((1 - unit) * (1 - peak)),
    )


def _triangular_probabilities(low: float, high: float, peak: float, values: Floats) -> Floats:
    share = ((values - low) / (high - low)).clip(0, 1)
    sides = [share == peak, share < peak]
    return np.select(sides, [peak, share**2 / peak], 1 - (1 - share) ** 2 / (1 - peak))


def _uniform(_: str, low: float, high: float) -> Range:
    return Range(low, high)


def _loguniform(_: str, low: float, high: float) -> Range:
    return Range(low, high, log=True)


_OURS: dict[str, tuple[Callable[..., Factor], tuple[str, ...]]] = {
    "normal": (_normal, ("mean", "sd")),
    "truncnormal": (_truncated_normal, ("mean", "sd", "low", "high")),
    "lognormal": (_lognormal, ("mu", "sigma")),
    "triangular": (_triangular, ("low", "mode", "high")),
    "uniform": (_uniform, ("low", "high")),
    "loguniform": (_loguniform, ("low", "high")),
}
