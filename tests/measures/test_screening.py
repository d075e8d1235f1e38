import numpy as np
import pytest

from designdb import measure
from designdb.criteria import CRITERIA
from designdb.measures.screening import is_far_above


@pytest.mark.parametrize("name", [name for name, entry in CRITERIA.items() if entry.inexact])
def test_a_screen_catches_a_clear_loser_and_never_one_that_ties(name):
    rng = np.random.default_rng(0)
    for n, d in ((5, 2), (40, 2), (30, 3)):
        points = rng.random((n, d))
        value = measure(points, name).value
        assert not is_far_above(points, CRITERIA[name], value * (1 + 1e-9))
        assert is_far_above(points, CRITERIA[name], 0.7 * value)
