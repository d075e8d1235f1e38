import math

import numpy as np
import pytest

from designdb import integrate
from designdb.core import latin
from designdb.core.errors import ArgumentError, InputError

LATTICE = latin.centres(np.arange(13)[:, None] * [1, 5] % 13)


def product(points):
    return np.prod(points**2, axis=1)


def test_one_replicate_is_the_textbook_estimate():
    result, values = integrate(product, LATTICE, replicates=1), product(LATTICE)
    assert float(result) == pytest.approx(values.mean())
    assert result.std == pytest.approx(values.std(ddof=1))
    assert math.isnan(result.standard_error)
    assert result.evaluations == 13


@pytest.mark.parametrize(
    ("weights", "volumes"), [("clipped", [0.15, 0.25, 0.6]), ("periodic", [0.3, 0.25, 0.45])]
)
def test_unequal_weights_take_their_own_correction(weights, volumes):
    values = np.array([0.1, 0.2, 0.6])
    result = integrate(np.ravel, values[:, None], replicates=1, weights=weights)
    assert result.mean == pytest.approx(np.average(values, weights=volumes))
    assert result.std**2 == pytest.approx(np.cov(values, aweights=volumes))


def test_replicates_are_pooled():
    calls = []
    result = integrate(lambda x: calls.append(x) or product(x), LATTICE, replicates=4, seed=0)
    values = np.array([product(points) for points in calls])
    assert all(latin.is_latin(points) for points in calls)
    assert result.mean == pytest.approx(values.mean())
    assert result.std == pytest.approx(values.std(ddof=1))
    assert result.standard_error == pytest.approx(values.mean(axis=1).std(ddof=1) / 2)
    assert result == integrate(product, LATTICE, replicates=4, seed=0)


@pytest.mark.parametrize(
    ("weights", "is_biased"), [("equal", False), ("periodic", False), ("clipped", True)]
)
def test_only_clipped_weights_are_biased_even_on_a_poor_design(weights, is_biased):
    def near_walls(points):
        return ((2 * points - 1) ** 8).sum(axis=1)

    poor = np.random.default_rng(0).random((8, 2))
    result = integrate(near_walls, poor, replicates=1500, weights=weights, seed=0)
    assert (abs(result.mean - 2 / 9) > 3.5 * result.standard_error) == is_biased


def test_periodic_weights_follow_their_points():
    crowded = np.r_[np.linspace(0, 0.1, 50), np.linspace(0.15, 0.95, 10)][:, None]
    result = integrate(lambda x: np.sin(2 * np.pi * x[:, 0]), crowded, weights="periodic", seed=0)
    assert result.standard_error < 0.002


def test_several_outputs_and_a_function_that_overwrites_its_argument():
    def both(points):
        points *= 2
        return np.c_[points[:, 0], points[:, 1] > 1]

    result = integrate(both, LATTICE, replicates=200, seed=0)
    assert result.mean == pytest.approx([1, 0.5], abs=0.01)
    assert result.std == pytest.approx([1 / math.sqrt(3), 0.5], abs=0.01)


@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (3, {}, ArgumentError, "function"),
        (product, {"replicates": 0}, ArgumentError, "replicates"),
        (product, {"weights": "periodik"}, ArgumentError, "periodic"),
        (np.sum, {}, InputError, "one value for each of the 13 rows"),
        (lambda x: x[:, 0] * np.inf, {}, InputError, "inf at the point"),
        (lambda x: x[:, 0] * 1j, {}, InputError, "real numbers"),
    ],
)
def test_bad_input_is_named(f, options, error, message):
    with pytest.raises(error, match=message):
        integrate(f, LATTICE, **options)


def test_rows_with_different_numbers_of_outputs_are_refused():
    with pytest.raises(InputError, match="same number of outputs for every row"):
        integrate(lambda points: [[1.0] * (1 + (x > 0.5)) for x in points[:, 0]], LATTICE)
