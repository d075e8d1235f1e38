import math

import pytest
from scipy.spatial.distance import pdist

from designdb.core.problem import Problem
from designdb.database.published import published_values
from designdb.search.free import faulted
from designdb.search.run import search


@pytest.mark.parametrize("n", [22, 72, 87, 122, 144, 190, 220, 280, 320, 395, 445])
def test_a_faulted_crystal_matches_the_published_packing(n):
    [points] = [points for points in faulted.packings(n) if len(points) == n]
    published = published_values()[Problem(n, 3, "maximin", False)]
    assert pdist(points).min() == pytest.approx(published.value, abs=published.tolerance)


@pytest.mark.parametrize("n", [2, 5, 9, 40, 135, 570, 1000, 2500])
def test_no_two_points_are_closer_than_neighbours_in_the_perfect_crystal(n):
    assert faulted.packings(n) or n == 2
    for points in faulted.packings(n):
        assert points.min() >= 0 and points.max() <= 1 and len(points) >= n - 2
        side = math.sqrt(18) / pdist(points).min()
        assert side == pytest.approx(round(side)) and round(side) % 3
        assert points * side == pytest.approx((points * side).round())


def test_a_search_with_almost_no_effort_gets_the_crystal():
    found = search(Problem(443, 3, "maximin", False), 1e-6, seed=0)
    assert found.measured.value >= math.sqrt(18) / 26 - 1e-12
