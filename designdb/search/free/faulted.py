"""Face-centred cubic packings with stacking faults, for cubes that no perfect crystal fits.

With neighbours (3, 3, 0) apart, a perfect crystal fits a cube whose side is a multiple of 3. A
close-packed layer, across a diagonal of the cube, can sit in two places on the one below. Both have
whole coordinates, so faults let the crystal fill the sides in between.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from designdb.core.arrays import Floats, Ints

_STEP = 3
# From one layer to the next, the sum of the coordinates grows by this.
_LAYER = 2 * _STEP
# It takes a layer from one of its two places to the other.
_SLIP = np.array([1, 1, -2])
# The outward normals of a tetrahedron whose vertices are corners of the cube.
_FACES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


# A search asks for its own n again and again.
@lru_cache(maxsize=1)
def packings(n: int) -> tuple[Floats, ...]:
    """Those in the unit cube with n - 2 points or a little more, the widest spaced first."""
    # A perfect crystal of k steps has about (k + 1)^3 / 2 points.
    steps = int((2 * n) ** (1 / 3))
    found = []
    for side in range(_STEP * max(1, steps - 1), _STEP * (steps + 1), _STEP):
        found += [_one_fault(side + 1) / (side + 1), _four_faults(side + 2) / (side + 2)]
    # From one side to the next, the count grows by less than this.
    spare = n ** (2 / 3)
    return tuple(points for points in found if n - 2 <= len(points) <= n + spare)


def _crystal(side: int, node: Ints) -> Ints:
    """What lies in a cube of that side, of the perfect crystal through `node`."""
    steps = np.indices((side // _STEP + 1,) * 3).reshape(3, -1).T
    nodes = _STEP * steps[(steps.sum(axis=1) + (node // _STEP).sum()) % 2 == 0] + node % _STEP
    return nodes[(nodes <= side).all(axis=1)]


def _one_fault(side: int) -> Ints:
    """Near the middle, so that each half touches the three walls at its corner."""
    cuts, options = 3 * side // 2 + np.arange(-_LAYER, _LAYER)[:, None], []
    for node in np.array([[0, 0, 0], [_STEP, 0, 0]]):
        lower, upper = _crystal(side, node), _crystal(side, node + _SLIP)
        below, above = lower.sum(axis=1) <= cuts, upper.sum(axis=1) > cuts
        fullest = (below.sum(axis=1) + above.sum(axis=1)).argmax()
        options.append(np.vstack([lower[below[fullest]], upper[above[fullest]]]))
    return max(options, key=len)


def _four_faults(side: int) -> Ints:
    """A stacking-fault tetrahedron, a unit short of the walls: each corner beyond it slips out."""
    vertex = np.ones(3, dtype=np.int64)

    def is_beyond(nodes: Ints) -> NDArray[np.bool_]:
        return (2 * nodes - side) @ _FACES.T > side - 2

    core = _crystal(side, vertex)
    parts = [core[~is_beyond(core).any(axis=1)]]
    for index, face in enumerate(_FACES):
        corner = _crystal(side, vertex + _SLIP * face)
        parts.append(corner[is_beyond(corner)[:, index]])
    return np.vstack(parts)
