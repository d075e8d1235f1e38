import numpy as np

import designdb
from designdb.core.problem import Problem
from scripts.compare_samplers import losses


def test_a_poor_design_loses_to_the_grid_and_the_shipped_one_to_no_sampler():
    problem = Problem(9, 2, "maximin", False)
    poor = designdb.measure(np.random.default_rng(0).random((9, 2)), "maximin")
    assert (problem, "grid") in [loss[:2] for loss in losses({problem: poor})]
    shipped = designdb.get(9, 2, latin=False).measures["maximin"]
    assert list(losses({problem: shipped})) == []
